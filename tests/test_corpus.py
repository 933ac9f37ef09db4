"""The labelled corpus, through the public interface. Its labels are model-labelled."""

import json

import pytest
from support.corpus import load

from hessian_cert import InputError, certify, check

CLAIMS = ("convex", "concave")
# Far above what any case needs, so that a busy machine changes no verdict.
TIMEOUT = 60


def test_euclidean_corpus():
    """One test, since the shares need every verdict and each is worked out only once."""
    faults, true_claims, neither = [], [], []
    for case in load("euclidean.jsonl"):
        text = case["text"]
        result = certify(text, timeout=TIMEOUT)
        verdicts = {claim: getattr(result, claim) for claim in CLAIMS}
        for claim, verdict in verdicts.items():
            if verdict is (not case[claim]):
                faults.append(f"wrong on {claim}: {text}")
            if case[claim]:
                true_claims.append(verdict is True)
                if verdict is None and case["group"] in ("paper", "dcp"):
                    faults.append(f"not proved {claim}: {text}")
        if not any(case[claim] for claim in CLAIMS):
            neither.append(all(verdict is False for verdict in verdicts.values()))
        if any(verdicts.values()):
            try:
                check(json.dumps(result.certificate))
            except InputError as error:
                faults.append(f"no replay, {error}: {text}")
        assert (result.counterexample is not None) == (result.convex is False)
    assert faults == []
    assert sum(true_claims) >= 0.95 * len(true_claims)
    assert sum(neither) >= 0.97 * len(neither)


@pytest.mark.parametrize("case", load("typed.jsonl"), ids=lambda case: ascii(case["text"]))
def test_texts_as_people_type_them(case):
    if case["convex"] == "error":
        with pytest.raises(InputError):
            certify(case["text"])
        return
    result = certify(case["text"], timeout=TIMEOUT)
    assert result.convex is case["convex"]
    assert str(result).startswith("convex" if case["convex"] else "not convex")
    if result.convex:
        assert check(result.certificate) is True


@pytest.mark.parametrize("case", load("applications.jsonl"), ids=lambda case: case["text"])
def test_functions_from_applications(case):
    result = certify(case["text"], timeout=TIMEOUT)
    assert (result.convex, result.concave) == (case["convex"], case["concave"])
    if case["convex"] or case["concave"]:
        assert check(result.certificate) is True
