"""Reads a call: which function it means, and which argument is which."""

from __future__ import annotations

from hessian_cert.errors import InputError
from hessian_cert.read.language.builders import BUILDERS, visit_measure
from hessian_cert.read.language.functions import (
    ALIASES,
    FUNCTIONS,
    Signature,
    signature_of,
    symmetric_operands,
)
from hessian_cert.read.language.habits import CODE_HINTS
from hessian_cert.read.language.names import suggestion
from hessian_cert.read.language.positions import called, looks_like_index, visit_index
from hessian_cert.read.language.resolving import Resolver, Visit
from hessian_cert.read.language.shape_rules import Options, elementwise, same
from hessian_cert.read.language.spelling import LIBRARIES
from hessian_cert.read.language.terms import Term, phrase

_KEYWORDS = {"ord": "p", "n": "order", "a_min": "min", "a_max": "max", "dim": "axis"}
_MAX_DIFFERENCE_ORDER = 10
_FLATTENING_DEPTH = 4
_JUMPS = frozenset({"sign", "sgn", "floor", "ceil", "round", "mod", "where", "heaviside", "rank"})
_SPECTRAL = {
    **{(end, each): f"eig{end}" for end in ("max", "min") for each in ("eig", "eigvalsh")},
    ("max", "svd"): "spectral_norm",
    ("sum", "svd"): "norm_nuc",
}
# They treat all entries alike, so `sum(X(:))` needs no size for the flattened matrix.
_ENTRYWISE = {"norm": "vector_norm"} | {
    name: name
    for name in ("sum", "mean", "max", "min", "prod", "logsumexp", "sum_squares", "norm1")
}


def visit_call(resolver: Resolver, term: Term) -> Visit:
    callee = term.value
    prefix, _, spelled = callee.value.rpartition(".")
    name = _named(spelled)
    signature = signature_of(spelled) or signature_of(name)
    known = signature is not None or name in BUILDERS
    own = callee.value in resolver.declared or resolver.is_defined(callee.value)
    if (own or not known) and not prefix and term.args and callee.type == "NAME":
        indexed = all(looks_like_index(resolver, each) for each in term.args)
        if indexed and (own or len(spelled) < 3 or not suggestion(spelled, FUNCTIONS)):
            entry = phrase("index", None, term, term, [callee, *term.args])
            return (yield from visit_index(resolver, entry, matlab=True))
    if not known:
        raise _unknown(callee, spelled, own)
    library = "scipy" if "special" in prefix else LIBRARIES.get(prefix.partition(".")[0], "")
    if name in ("max", "min") and _compares(term, library):
        name += "imum"
    if len(term.args) == 1 and (spectral := _SPECTRAL.get((name, called(term.args[0])))):
        callee = phrase("NAME", spectral, callee, callee, ())
        return (yield phrase("call", callee, term, term, term.args[0].args))
    if name in BUILDERS:
        return (yield from BUILDERS[name](resolver, term, Options(name, library)))
    assert signature is not None
    bound = _bind(term, name, signature)
    if name in _ENTRYWISE and "axis" not in bound and (whole := _flattened(bound["x"])):
        bound["x"], signature = whole, FUNCTIONS[_ENTRYWISE[name]]
    options = _options(bound, name, library)
    operands = yield from resolver.all(list(bound.values()))
    resolver.symmetric_hints.update(
        operands[i] for i in symmetric_operands(spelled) or symmetric_operands(name)
    )
    return resolver.add(term, signature.operation, operands, options)


def _named(spelled: str) -> str:
    return ALIASES.get(spelled) or ALIASES.get(spelled.lower(), spelled.lower())


def is_function(spelled: str) -> bool:
    name = _named(spelled)
    return name in BUILDERS or bool(signature_of(spelled) or signature_of(name))


def is_entrywise(spelled: str, arity: int) -> bool:
    """Whether each entry of such a call depends only on the same entry of each argument."""
    name = _named(spelled)
    if name in ("max", "min", "maximum", "minimum"):
        return arity > 1
    signature = signature_of(spelled) or signature_of(name)
    if signature is None or "axis?" in signature.parameters:
        return False
    return signature.operation.shape in (same, elementwise)


def _unknown(callee: Term, spelled: str, own: bool) -> InputError:
    hint = "" if own or len(spelled) < 2 else suggestion(spelled, [*FUNCTIONS, *BUILDERS, *ALIASES])
    if spelled in CODE_HINTS:
        return callee.error(f"{callee.quoted} is not supported here", CODE_HINTS[spelled])
    if spelled.lower() in _JUMPS:
        return callee.error(f"{callee.quoted} is not supported", "functions must be continuous")
    if not hint and (own or len(spelled) < 3):
        hint = f"write `{spelled[:40]}*(...)` for a product, or `{spelled[:40]}[1]` for an entry"
    return callee.error(f"unknown function {callee.quoted}", hint)


def _compares(term: Term, library: str) -> bool:
    """Whether this `max` or `min` compares its arguments. In NumPy, the second one is the axis."""
    plain = [each for each in term.args if each.type != "keyword"]
    if len(plain) < 2 or _is_empty(plain[1]):
        return False
    if library and plain[1].type != "NUMBER":
        hint = f"use `{called(term)}imum` to compare two values"
        raise term.error(f"the second argument of {term.value.quoted} is an axis", hint)
    return not library


def _is_empty(term: Term) -> bool:
    return term.type == "matrix" and not term.args


def _flattened(term: Term, depth: int = _FLATTENING_DEPTH) -> Term | None:
    """`X`, if this is `vec(X)` or `X(:)`; and so for `abs(X(:) - Y(:))`."""
    mapped = term.type == "call" and is_entrywise(called(term), len(term.args))
    if depth and (mapped or term.type == "add" or (term.type, term.value) == ("power", ".^")):
        parts = []
        for each in term.args:
            if (part := each if each.type == "NUMBER" else _flattened(each, depth - 1)) is None:
                return None
            parts.append(part)
        return phrase(term.type, term.value, term, term, parts)
    if term.type != "call" or len(term.args) != 1:
        return None
    if called(term) == "vec" or (
        called(term) in ("ravel", "flatten") and depth == _FLATTENING_DEPTH
    ):
        return term.args[0]
    return term.value if term.args[0].type == "slice" and not term.args[0].args else None


def _bind(term: Term, name: str, signature: Signature) -> dict[str, Term]:
    """The arguments by parameter, in the signature's order. An axis counts from 0."""
    parameters, args = signature.parameters, term.args
    if len(args) == 1 and args[0].type != "keyword" and parameters[1:2] in ((), ("axis?",)):
        return {parameters[0]: args[0]}
    names = [each.rstrip("?") for each in parameters]
    usage = f"write `{name}({', '.join(each for each in names if each != 'keywords')})`"
    matlab = name in ("max", "min") and len(args) == 3 and _is_empty(args[1])
    bound: dict[str, Term] = {}
    for position, arg in enumerate([args[0], args[2]] if matlab else args):
        if arg.type == "keyword":
            parameter, arg = (
                arg.value if arg.value in names else _KEYWORDS.get(arg.value),
                arg.args[0],
            )
        elif position >= len(names) or "keywords" in names[: position + 1]:
            raise arg.error(f"too many arguments for `{name}`", usage)
        elif (parameter := names[position]) == "axis" and "." not in term.value.value:
            arg = _positional_axis(arg, matlab or name == "norms")
        if parameter not in names or parameter in bound or parameter == "keywords":
            raise arg.error(f"`{name}` does not take this argument", usage)
        bound[parameter] = arg
    if any(each not in bound for each in parameters if each[-1] != "?" and each != "keywords"):
        raise term.error(f"too few arguments for `{name}`", usage)
    return {each: bound[each] for each in names if each in bound}


def _positional_axis(term: Term, matlab: bool) -> Term:
    if term.type == "STRING" and term.value == "all":
        return phrase("NAME", "None", term, term, ())
    if term.type != "NUMBER" or term.value not in (1, 2):
        return term
    if term.value == 1 and not matlab:
        hint = "write `axis=0` for MATLAB's first dimension, or `axis=1` for NumPy's axis 1"
        raise term.error("this 1 has two readings", hint)
    return phrase("NUMBER", term.value - 1, term, term, ())


def _word(term: Term) -> object:
    """The number or the word that an option is given as."""
    negated = term.type == "add" and term.value == [-1]
    term = term.args[0] if negated else term
    if term.type == "NUMBER":
        return -term.value if negated else term.value
    if term.type == "call" and called(term) == "float" and len(term.args) == 1:
        term = term.args[0]
    if term.type in ("NAME", "STRING"):
        return "-" * negated + str(term.value).rpartition(".")[2].lower()
    return None


def _options(bound: dict[str, Term], name: str, library: str) -> Options:
    """Takes the options out of `bound`, which is left with the operands."""
    # CVX's `norms` are those of the columns, unless told otherwise.
    options = Options(name, library, 0 if name == "norms" else None)
    if len(bound) == 1:
        return options
    if term := bound.pop("axis", None):
        axis = _word(term)
        if axis not in (0, 1, -1, "none"):
            raise term.error("the axis must be 0, 1 or -1")
        options = options._replace(axis=axis if isinstance(axis, int) else None)
    if term := bound.pop("keepdims", None):
        if _word(term) not in ("true", "false"):
            raise term.error("`keepdims` must be True or False")
        options = options._replace(keepdims=_word(term) == "true")
    if term := bound.pop("order", None):
        order = _word(term)
        if not isinstance(order, int) or not 1 <= order <= _MAX_DIFFERENCE_ORDER:
            raise term.error(f"the order must be a whole number from 1 to {_MAX_DIFFERENCE_ORDER}")
        options = options._replace(variant=order)
    if name in ("norm", "vector_norm", "pnorm", "norms") and "p" in bound:
        word = _word(bound["p"])
        if bound["p"].type == "STRING" or word in ("inf", "-inf", "fro", "nuc", "none"):
            del bound["p"]
            options = options._replace(variant=None if word == "none" else str(word))
    return options


VISITORS = {
    "call": visit_call,
    "index": visit_index,
    "attribute": visit_measure,
    "measure": visit_measure,
}
