"""Checks a certificate with the rules alone.

The goals come from the source text. Each step is handed its claim by a later step, and its rule
says what the premises must claim, so a certificate chooses nothing but rules and their arguments.
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from hessian_cert.certificate.document import (
    ATOMS_FIELD,
    FIELDS,
    FORMAT,
    STEP_FIELDS,
    VERSION,
    CertificateError,
)
from hessian_cert.certificate.properties import GEODESIC, PROPERTIES, requirements, rule_named
from hessian_cert.certificate.scope import check_scope
from hessian_cert.certificate.wording import state
from hessian_cert.deadline import OutOfTime, check_deadline, time_limit
from hessian_cert.errors import InputError
from hessian_cert.expr.atoms.declared import declared_in, require_registered
from hessian_cert.expr.problem import Problem
from hessian_cert.files import read_file
from hessian_cert.options import checked_timeout, checked_tol
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.context import Setting
from hessian_cert.read import reread
from hessian_cert.read.values import ValueReader

REPLAY_TIMEOUT = 60.0

Certificate = Mapping[str, Any] | str | bytes | os.PathLike[str]


class Replayed(NamedTuple):
    """What a valid certificate shows."""

    problem: Problem
    claim: str
    tol: float
    steps: int


def check(certificate: Certificate, *, timeout: float | None = REPLAY_TIMEOUT) -> bool:
    """Replay a certificate, given as a dict, as JSON text or as the path of a file.

    Returns True, or raises a `CertificateError` that names the bad step.
    """
    replay(certificate, timeout)
    return True


def replay(certificate: Certificate, timeout: float | None = REPLAY_TIMEOUT) -> Replayed:
    seconds = checked_timeout(timeout)
    try:
        with time_limit(seconds):
            return _replay(_document(certificate))
    except OutOfTime:
        message = f"the certificate could not be replayed within {seconds:g} s"
        raise CertificateError(message, hint="give it a longer timeout") from None


@contextmanager
def _blaming(place: str) -> Iterator[None]:
    """Whatever goes wrong on a certificate's content rejects it."""
    try:
        yield
    except OutOfTime:
        raise
    except Exception as error:
        cause = error.message if isinstance(error, InputError) else str(error)
        if not isinstance(error, ValueError):
            cause = f"it is malformed ({type(error).__name__}: {cause:.100})"
        raise CertificateError(f"{place}: {cause}") from None


def _document(certificate: object) -> Mapping[str, Any]:
    if isinstance(certificate, os.PathLike) or (
        isinstance(certificate, str) and not certificate.lstrip("\ufeff \t\r\n").startswith("{")
    ):
        certificate = read_file(certificate)
    return _unwrapped(parse(certificate) if isinstance(certificate, str | bytes) else certificate)


def parse(text: str | bytes) -> Mapping[str, Any]:
    with _blaming("the certificate is not a JSON object"):
        text = text.lstrip("\ufeff") if isinstance(text, str) else text
        document = json.loads(text, object_pairs_hook=_without_repeats)
        if not isinstance(document, dict):
            raise ValueError("it does not start with `{`")
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise ValueError("an object has the same key twice")
    return fields


def _unwrapped(document: object) -> Mapping[str, Any]:
    """The certificate itself. Of a whole answer: its own, or else its geodesic one."""
    answer = document if isinstance(document, Mapping) and "certificate" in document else None
    if answer and answer["certificate"] is None and isinstance(answer.get("geodesic"), Mapping):
        if answer.get("convex") or answer.get("concave"):
            raise CertificateError("the answer claims a verdict for which it has no certificate")
        along = answer["geodesic"]
        stated = {key: answer[key] for key in ("source", "tol") if key in answer}
        answer = {"certificate": None, **along, **stated, "dgcp": None}
    document = document if answer is None else answer["certificate"]
    if document is None:
        raise CertificateError("there is no certificate: nothing was proved convex or concave")
    if not isinstance(document, Mapping) or document.get("format") != FORMAT:
        raise CertificateError(f"this is not a certificate of {FORMAT}")
    version = document.get("version")
    if type(version) is not int or version != VERSION:
        message = f"the certificate has version {version!r:.20}, and only {VERSION} is known here"
        raise CertificateError(message)
    with _blaming("the certificate"):
        _require_fields({key: None for key in document if key != ATOMS_FIELD}, FIELDS)
        if document["claim"] not in PROPERTIES:
            raise ValueError(f"{document['claim']!r:.40} is not a claim")
        if answer is not None:
            _require_agreement(answer, document)
    return document


def _require_agreement(answer: Mapping[str, Any], document: Mapping[str, Any]) -> None:
    source = {key: value for key, value in document["source"].items() if key != "data"}
    # The geodesic part of an answer says "convex" for what its certificate calls geodesically so.
    claim = document["claim"].removeprefix(GEODESIC if "dgcp" in answer else "")
    if "dgcp" in answer and claim == document["claim"]:
        raise ValueError("the answer around it is about geodesics, and it is not")
    expected = {claim: True, "source": source, "tol": document["tol"]}
    for key, value in expected.items():
        if answer.get(key, value) != value:
            raise ValueError(f"the answer around it differs from it in `{key}`")
    if claim != "convex" and answer.get("convex"):
        raise ValueError("the answer around it says convex, which it does not show")


def _require_fields(entry: object, fields: Sequence[str]) -> None:
    if not isinstance(entry, Mapping) or set(entry) != set(fields):
        raise ValueError(f"it must have exactly the fields {', '.join(fields)}")


def _replay(document: Mapping[str, Any]) -> Replayed:
    with _blaming("the certificate"):
        tol = checked_tol(document["tol"])
        steps, rows = _list(document, "steps"), _list(document, "nodes")
        require_registered(atoms := document.get(ATOMS_FIELD, {}))
    with _blaming("the certificate's source"):
        problem = reread(document["source"])
        required = requirements(problem, document["claim"], Setting(problem.data, tol))
        goals = [requirement.goal for requirement in required]
    values = ValueReader()
    for index, row in enumerate(rows):
        check_deadline()
        with _blaming(f"node {index}"):
            values.add_row(row)
    claims: dict[int, Claim] = {}
    with _blaming("the certificate's goals"):
        _hand_out(goals, _list(document, "goals"), len(steps), claims)
    for index in reversed(range(len(steps))):
        check_deadline()
        with _blaming(f"step {index}"):
            if index not in claims:
                raise ValueError("no goal and no later step uses it")
            premises = _premises(steps[index], claims[index], values, problem)
            _hand_out(premises, _list(steps[index], "premises"), index, claims)
    if declared_in(claim.node for claim in claims.values()) != atoms:
        raise CertificateError(
            "the certificate does not list just the registered atoms that it uses"
        )
    return Replayed(problem, document["claim"], tol, len(steps))


def _list(entry: Mapping[str, Any], field: str) -> list[Any]:
    value = entry[field]
    if not isinstance(value, list):
        raise ValueError(f"`{field}` must be a list")
    return value


def _premises(step: Any, claim: Claim, values: ValueReader, problem: Problem) -> Sequence[Claim]:
    _require_fields(step, STEP_FIELDS)
    needed = state(claim)
    if step["claim"] != needed:
        raise ValueError(f"it claims {step['claim']!r:.250}, but `{needed}` is needed")
    rule = rule_named(step["rule"]) if isinstance(step["rule"], str) else None
    if rule is None:
        raise ValueError(f"there is no rule {step['rule']!r:.60}")
    arguments = values.read(_list(step, "arguments"))
    check_scope(arguments, claim, problem)
    premises = rule(*arguments).premises(claim)
    if premises is None:
        raise ValueError(f"the rule `{rule.name}` does not show `{needed}`")
    return premises


def _hand_out(
    needed: Sequence[Claim | None], cited: list[Any], before: int, claims: dict[int, Claim]
) -> None:
    """Give each cited step its claim. Citing only earlier steps rules out cycles."""
    if len(cited) != len(needed):
        raise ValueError(f"it cites {len(cited)} steps where {len(needed)} are needed")
    for claim, index in zip(needed, cited, strict=True):
        if claim is None:
            raise ValueError("no such claim can be made about this input")
        if type(index) is not int or not 0 <= index < before:
            raise ValueError(f"it cites {index!r:.20}, which is not an earlier step")
        if claims.setdefault(index, claim) != claim:
            raise ValueError(
                f"it cites step {index} for `{state(claim)}`, which that does not show"
            )
