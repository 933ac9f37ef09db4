"""Random inequalities, many of them tight: none that is proved may fail at an exact point."""

import os
from random import Random

import pytest
from support.sign_claims import describe, prove, random_claim, violation

from hessian_cert.deadline import OutOfTime, time_limit

CLAIMS = int(os.environ.get("HESSIAN_CERT_SOUNDNESS_TEXTS", 400))
BATCH = 200


@pytest.mark.parametrize("first", range(0, CLAIMS, BATCH))
def test_random_claims(first):
    proved = 0
    for claim in filter(None, (random_claim(Random(seed)) for seed in range(first, first + BATCH))):
        try:
            with time_limit(0.5):
                step = prove(claim)
        except OutOfTime:
            continue
        if step:
            proved += 1
            assert violation(claim) is None, describe(claim)
    assert proved >= BATCH // 10
