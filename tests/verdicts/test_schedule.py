"""The scheduler, with a clock that moves only when a search runs."""

import re
from types import SimpleNamespace

import pytest

from hessian_cert import certify, deadline
from hessian_cert.deadline import check_deadline
from hessian_cert.errors import LimitError
from hessian_cert.verdicts import analysis, schedule
from hessian_cert.verdicts.schedule import Question, Verdict

FOUND = object()


class Searches:
    """Stands for the prover and the refuter. `outcome(name)` gives (seconds, result)."""

    def __init__(self, outcome):
        self.outcome, self.now, self.log = outcome, 0.0, []
        self.search = SimpleNamespace(prove=lambda goal, fuel: self.run(f"{goal} fuel {fuel}"))

    def by_dcp(self, goal):
        return self.run(f"{goal} dcp")

    def run(self, name):
        self.log.append(name)
        seconds, result = self.outcome(name)
        for _ in range(round(seconds * 100)):
            self.now += 0.01
            check_deadline()
        if isinstance(result, Exception):
            raise result
        return result

    def question(self, goal):
        return Question(
            None, 1, goal, lambda effort: self.run(f"{goal} effort {effort}"), [0, 1, 2]
        )


@pytest.fixture
def start(monkeypatch):
    def make(outcome, goals="f"):
        searches = Searches(outcome)
        clock = SimpleNamespace(monotonic=lambda: searches.now)
        monkeypatch.setattr(deadline, "time", clock)
        monkeypatch.setattr(schedule, "time", clock)
        return Verdict(searches, [searches.question(goal) for goal in goals], 10), searches

    return make


def test_cheap_rounds_for_all_come_before_dear_rounds_for_any(start):
    verdict, searches = start(lambda name: (0, None), "fg")
    assert verdict.value is None
    stages = ["dcp", "fuel 1", "effort 0", "fuel 3", "effort 1"]
    assert searches.log[:10] == [f"{goal} {stage}" for stage in stages for goal in "fg"]
    assert not any(question.is_open for question in verdict.questions)


def test_an_endless_prover_does_not_starve_the_refuter(start):
    verdict, _ = start(lambda n: (99, None) if "fuel" in n else (0.5, FOUND if "2" in n else None))
    assert verdict.value is False


def test_an_endless_refuter_does_not_starve_the_prover(start):
    verdict, _ = start(
        lambda n: (99, None) if "effort" in n else (0.5, FOUND if "6" in n else None)
    )
    assert verdict.value is True


def test_an_endless_function_does_not_starve_the_next(start):
    verdict, _ = start(
        lambda n: (99, None) if n[0] == "f" else (0, FOUND if "t 1" in n else None), "fg"
    )
    assert verdict.value is False


def test_the_limit_holds_and_the_answer_is_kept(start):
    verdict, searches = start(lambda name: (99, None))
    assert verdict.value is None
    assert verdict.settled()[0].is_open
    assert verdict.value is None
    assert searches.now == pytest.approx(10, abs=0.05)


@pytest.mark.parametrize("error", [RecursionError(), LimitError("too large")])
def test_a_search_past_a_limit_gives_unknown(start, error):
    verdict, _ = start(lambda name: (0, error))
    assert verdict.value is None
    assert verdict.questions[0].limit


def test_the_rest_waits_once_one_function_is_refuted(start):
    verdict, _ = start(lambda n: (0, FOUND if n in ("f effort 0", "g fuel 3") else None), "fg")
    assert verdict.value is False
    assert verdict.questions[1].value is None
    assert [question.value for question in verdict.settled()] == [False, True]


def test_unknown_names_the_part_and_the_inequality(monkeypatch):
    """The part is convex, but only the rule for periodic functions shows that."""
    monkeypatch.setattr(analysis, "EFFORTS", ())
    monkeypatch.setattr("hessian_cert.prove.signs.periodic._WAVES", ())
    text = "norm(y) + z^2 + x^2 + sin(x) + sin(3*x)/7.5, y: vector, x: scalar"
    answer = str(certify(text, timeout=None))
    assert answer.startswith("unknown")
    assert re.search(r"not shown: [^yz]*sin[^yz]* is convex", answer)
    assert "+ 2 >= 0" in answer
    assert "time ran out" not in answer
