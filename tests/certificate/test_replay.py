import copy
import json
from functools import cache
from pathlib import Path

import pytest

from hessian_cert import CertificateError, InputError, certify, check
from hessian_cert.prove.search import Search

TEXTS = [
    "x*exp(x), x >= 0",
    "x*log(x/y), x > 0, y > 0",
    "log(sum(exp(x)))",
    "sqrt(1 + norm(x, 1)^2)",
    "x*log(1 + y/x), x > 0, y > 0",
    "x'*A*x + c*norm(x, 1), A: psd, c >= 0",
    "-logdet(X) + tr(inv(X)), X: spd",
    "x^2 + x*abs(x)/2",
    "minimize x*exp(x) + y^2 subject to x >= 0, sqrt(1 + y^2) <= 2*x",
]
JUNK = [None, True, -1, 10**9, 0.5, "junk", [], [[]], {}, {"node": 10**9}, {"number": "1/0"}]


@cache
def _certificate(text):
    return json.dumps(certify(text, timeout=None).certificate)


def certificate(text=TEXTS[0]):
    return json.loads(_certificate(text))


def places(value, path=()):
    items = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value)
        if isinstance(value, list)
        else ()
    )
    for key, item in items:
        yield (*path, key), item
        yield from places(item, (*path, key))


def replaced(document, path, value):
    if not path:
        return value
    result = copy.copy(document)
    result[path[0]] = replaced(document[path[0]], path[1:], value)
    return result


def is_accepted(document):
    try:
        return check(document)
    except CertificateError:
        return False


@pytest.mark.parametrize("text", TEXTS)
def test_replay_does_not_search(text, monkeypatch):
    document = certificate(text)
    monkeypatch.setattr(Search, "prove", lambda *_: pytest.fail("it searched"))
    assert text in document["source"].values()
    assert check(document) is True


def test_a_dict_a_text_a_path_or_the_whole_answer(tmp_path):
    file = tmp_path / "proof.json"
    file.write_text(_certificate(TEXTS[0]), encoding="utf-16")
    forms = [certificate(), _certificate(TEXTS[0]), file, str(file), certify("x^2").to_dict()]
    assert all(check(form) is True for form in forms)


def test_saved_certificates_of_format_1_still_replay():
    """They cover each kind of source and claim, and most rules. Never write them again."""
    lines = (Path(__file__).parent / "format_1.jsonl").read_text(encoding="utf-8").splitlines()
    saved = [json.loads(line) for line in lines]
    assert {each["version"] for each in saved} == {1}
    assert {each["source"]["kind"] for each in saved} == {"text", "nl", "stored"}
    assert all(check(each) for each in saved)


@pytest.mark.parametrize("text", TEXTS)
def test_junk_in_any_field(text):
    """Only a rule's arguments and `tol` can change and still leave a proof."""
    document = certificate(text)
    for number, (path, old) in enumerate(places(document)):
        if path[0] == "source":
            continue
        is_free = path[0] in ("nodes", "tol") or "arguments" in path
        for junk in (JUNK[number % len(JUNK)], JUNK[(3 * number + 1) % len(JUNK)]):
            if json.dumps(junk) != json.dumps(old):
                accepted = is_accepted(replaced(document, path, junk))
                assert is_free or not accepted, (path, junk)


def test_junk_in_the_source_raises_nothing_else():
    document = certificate()
    outcomes = [
        is_accepted(replaced(document, ("source", *path), junk))
        for path, old in [((), None), *places(document["source"])]
        for junk in JUNK
        if not path or old == TEXTS[0]
    ]
    assert outcomes
    assert not any(outcomes)


@pytest.mark.parametrize("text", TEXTS)
def test_missing_extra_wrong_and_circular_premises(text):
    document = certificate(text)
    for index, step in enumerate(document["steps"]):
        cited = step["premises"]
        changes = [[*cited, 0], [*cited, index]]
        if cited:
            changes += [cited[1:], [index, *cited[1:]], [cited[0] + 1, *cited[1:]]]
        for premises in changes:
            with pytest.raises(CertificateError, match=r"^step \d+: "):
                check(replaced(document, ("steps", index, "premises"), premises))


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        (TEXTS[0], "x >= 0", "x >= -3"),
        (TEXTS[0], ", x >= 0", ""),
        (TEXTS[0], "x*exp(x)", "x*exp(-x)"),
        (TEXTS[5], "A: psd", "A: symmetric"),
        (TEXTS[5], "c >= 0", "c <= 0"),
        (TEXTS[8], "minimize", "maximize"),
        (TEXTS[8], "<= 2*x", ">= 2*x"),
        (TEXTS[8], "x >= 0,", "x >= 0, x^2 == y,"),
        (TEXTS[2], "convex", "concave"),
        ("x^2, x > 0", "x > 0", "x != 0"),
        ("x^2", '"x^2"', '"x^3/x"'),
    ],
)
def test_an_altered_text_or_claim(text, old, new):
    assert old in _certificate(text)
    with pytest.raises(CertificateError):
        check(_certificate(text).replace(old, new))


def test_a_false_claim_cannot_be_had_from_any_one_rule():
    from hessian_cert.prove.catalog import RULES

    document = certificate("x^4")
    forged = json.loads(_certificate("x^4").replace("x^4", "x^3"))
    (goal,) = document["goals"]
    top = forged["steps"][forged["steps"][goal]["premises"][-1]]
    top["arguments"], top["premises"] = [], []
    for name in RULES:
        top["rule"] = name
        with pytest.raises(CertificateError, match=f"^step {forged['steps'].index(top)}: "):
            check(forged)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "version 2"),
        ({"claim": "concave"}, "step"),
        ({"claim": "smooth"}, "not a claim"),
        ({"steps": [], "goals": []}, "goals"),
        ({"extra": 1}, "fields"),
    ],
)
def test_the_error_names_the_cause(change, cause):
    with pytest.raises(CertificateError, match=cause):
        check(certificate() | change)


def test_an_unused_step():
    document = certificate()
    document["steps"].append(document["steps"][0])
    with pytest.raises(CertificateError, match="no later step uses it"):
        check(document)


def test_an_answer_must_agree_with_its_certificate():
    answer = certify("log(x)").to_dict()
    assert check(answer) is True
    for change in ({"convex": True}, {"source": certify("x^2").to_dict()["source"]}):
        with pytest.raises(CertificateError, match="answer around it"):
            check(answer | change)


@pytest.mark.parametrize(
    "junk",
    [None, 3, [], {}, "{", '{"a": 1, "a": 2}', '{"a":' * 100_000, b"\xff", "no file"],
    ids=lambda j: repr(j)[:20],
)
def test_what_is_no_certificate(junk):
    with pytest.raises(InputError):
        check(junk)


def test_replay_has_a_time_limit():
    with pytest.raises(CertificateError, match="within 0 s"):
        check(certificate(), timeout=0)
