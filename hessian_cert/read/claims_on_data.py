"""An assumption about data alone is a claim. A false one would make every verdict true."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from hessian_cert.expr import conditions as relations
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.node import ADD, SYMBOL, symbols_in
from hessian_cert.read.data import entry_range, plainly_lacks

# "open": it is about more than data. "unchecked": leave it out; provers have the numbers.
Judgement = Literal["open", "true", "false", "unchecked"]

_WORDS = {relations.PD: "spd"}
_PLAINLY = 1e-6


def judged_on_data(claim: Condition, arrays: Mapping[str, Any]) -> Judgement:
    """Only exact arithmetic gives "true". Floats may give "false", which refuses the input."""
    relation, node = claim
    symbols = symbols_in(node)
    if not symbols or any(each.data.name not in arrays for each in symbols):
        return "open"
    offset, (weight, *_) = node.data if node.op == ADD else (0, (1,))
    array = arrays[symbols[0].data.name]
    direct = node.op == SYMBOL or (node.op == ADD and node.args == (symbols[0],))
    if direct and relation in (relations.POSITIVE, relations.NONNEGATIVE):
        least = min(weight * end + offset for end in entry_range(array))
        return "true" if least > 0 or (not least and relation == relations.NONNEGATIVE) else "false"
    if direct and relation in relations.MATRIX_RELATIONS and not offset:
        signed = array if weight > 0 else -array
        return "false" if plainly_lacks(signed, _WORDS.get(relation, relation)) else "unchecked"
    return "false" if _plainly_false(claim, arrays) else "unchecked"


def _plainly_false(claim: Condition, arrays: Mapping[str, Any]) -> bool:
    import numpy as np

    from hessian_cert.expr.evaluate import evaluate

    relation, node = claim
    try:
        value = np.asarray(evaluate(node, arrays, {}))
    except (KeyError, MemoryError):  # A named size, or an array too large to spell out.
        return False
    if not np.isfinite(value).all():
        return False
    if relation in relations.MATRIX_RELATIONS:
        return plainly_lacks(value, _WORDS.get(relation, relation))
    slack = _PLAINLY * max(1.0, *[abs(arrays[each.data.name]).max() for each in symbols_in(node)])
    if relation in (relations.IS_ZERO, relations.INTEGER):
        whole = value.round() if relation == relations.INTEGER else 0
        return bool(abs(value - whole).max() > slack)
    return relation != relations.NONZERO and bool(value.min() < -slack)
