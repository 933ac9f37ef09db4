from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hessian_cert.expr.algebra import const, symbol
from hessian_cert.expr.atoms import ATOMS, apply
from hessian_cert.expr.interval import INF, POSITIVE_REALS, REALS, interval, point

numbers = st.fractions(-4, 4, max_denominator=6) | st.sampled_from(
    [0, 1, Fraction(1, 3**1500), -(Fraction(3) ** 1500), Fraction(5**1000 + 1, 5**1000)]
)
reaches = st.sampled_from([0, 0, Fraction(1, 2), 1, 5, INF])


@st.composite
def members(draw):
    x, below, above = Fraction(draw(numbers)), draw(reaches), draw(reaches)
    lo, hi = -INF if below == INF else x - below, INF if above == INF else x + above
    return x, interval(lo, hi, below > 0 and draw(st.booleans()), above > 0 and draw(st.booleans()))


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(members(), members(), st.integers(-3, 4))
def test_operations_enclose(first, second, k):
    (x, a), (y, b) = first, second
    assert a.plus(b).holds(x + y)
    assert a.times(b).holds(x * y)
    assert a.hull(b).holds(y)
    assert a.meet(b).holds(x) == b.holds(x)
    assert a.absolute().holds(abs(x))
    if x or k >= 0:
        assert a.power(k).holds(x**k)
        assert a.power(2).power(Fraction(k, 2)).holds(abs(x) ** k)


def range_of(name, inputs):
    return ATOMS[name].range(apply(name, symbol("x")), [inputs])


@pytest.mark.parametrize(
    ("name", "inputs", "expected"),
    [
        ("exp", REALS, POSITIVE_REALS),
        ("exp", interval(-INF, 0), interval(0, 1, True)),
        ("log", interval(1, INF, True), POSITIVE_REALS),
        ("log", point(1), point(0)),
        ("sigmoid", REALS, interval(0, 1, True, True)),
        ("cosh", REALS, interval(1, INF)),
        ("sin", interval(0, 3, True), interval(0, 1, True)),
        ("cos", interval(0, 4, True), interval(-1, 1, False, True)),
        ("tan", interval(1, 2), REALS),
    ],
)
def test_ranges_are_tight(name, inputs, expected):
    assert range_of(name, inputs) == expected


def test_signs_survive_extreme_ends():
    assert range_of("log", interval(1 + Fraction(1, 2**900), 2)).is_positive
    assert range_of("exp", point(-(10**400))).is_positive
    node = apply("polygamma", const(2), symbol("x"))
    assert ATOMS["polygamma"].range(node, [point(2), POSITIVE_REALS]).is_negative
