"""The functions of the language by name: their parameters, their shape rule and their meaning."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from hessian_cert.expr import matrices
from hessian_cert.expr.algebra import ONE, ZERO, add, const, div, mul, neg, power, sub
from hessian_cert.expr.atoms.declared import SPD, VECTOR, facts_of
from hessian_cert.expr.node import Node
from hessian_cert.expr.shapes import Shape
from hessian_cert.read.language import formulas as f
from hessian_cert.read.language import operators, spelled_out
from hessian_cert.read.language import shape_rules as rules
from hessian_cert.read.language.building import Builder
from hessian_cert.read.language.steps import Operation

Build = Callable[..., Node]


class Signature(NamedTuple):
    # `?` marks an optional one, and those after "keywords" must be named. `axis`, `keepdims` and
    # `order` are options, not operands.
    parameters: tuple[str, ...]
    operation: Operation


FUNCTIONS: dict[str, Signature] = {}


def _define(parameters: str, rule: Callable[..., Shape], **builds: Build) -> None:
    for name, build in builds.items():
        FUNCTIONS[name] = Signature(tuple(parameters.split()), Operation(rule, build))


def _atom(name: str) -> Build:
    return lambda b, *args: b.apply(name, *args)


def _atoms(names: str) -> dict[str, Build]:
    return {name: _atom(name) for name in names.split()}


def _reduction(name: str) -> Build:
    return lambda b, *args: f.reduced(b, name, *args)


def _mirrored(name: str) -> Build:
    """-f(-x): the smallest where `f` takes the largest."""
    return lambda b, x, *others: neg(b.apply(name, neg(x), *others))


def _reciprocal_of(name: str) -> Build:
    return lambda b, x: b.divide(ONE, b.apply(name, x))


def _sum_log(b: Builder, x: Node) -> Node:
    return f.summed(b, b.apply("log", x))


def _conjugation(b: Builder, x: Node, by: Node) -> Node:
    return operators.matmul(matrices.transpose(by), x, by)


_TWO = const(2)
_AXES = "axis? keepdims?"

_define(
    "x",
    rules.same,
    **_atoms("exp log1p expm1 abs sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh"),
    **_atoms("erf erfc normcdf normpdf gamma lgamma sigmoid softplus relu entr"),
    sqrt=lambda b, x: b.power(x, f.HALF),
    square=lambda b, x: power(x, 2),
    log2=lambda b, x: div(f.log(b, x), f.log(b, _TWO)),
    log10=lambda b, x: div(f.log(b, x), f.log(b, const(10))),
    exp2=lambda b, x: b.power(_TWO, x),
    reciprocal=lambda b, x: b.divide(ONE, x),
    negative=lambda b, x: neg(x),
    sec=_reciprocal_of("cos"),
    csc=_reciprocal_of("sin"),
    sech=lambda b, x: power(b.apply("cosh", x), -1),
    csch=_reciprocal_of("sinh"),
    coth=_reciprocal_of("tanh"),
    cot=lambda b, x: b.divide(b.apply("cos", x), b.apply("sin", x)),
    digamma=lambda b, x: b.apply("polygamma", ZERO, x),
    logit=lambda b, x: sub(f.log(b, x), f.log(b, sub(ONE, x))),
    logistic=f.logistic,
    log_sigmoid=lambda b, x: neg(b.apply("softplus", neg(x))),
    log_normcdf=lambda b, x: f.log(b, b.apply("normcdf", x)),
    inv_pos=lambda b, x: power(f.positive(b, x), -1),
    neg=lambda b, x: b.apply("relu", neg(x)),
    square_pos=lambda b, x: power(b.apply("relu", x), 2),
    one_minus_pos=lambda b, x: f.positive(b, sub(ONE, x)),
    xexp=f.xexp,
    real=lambda b, x: x,
    xlogx=lambda b, x: neg(b.apply("entr", x)),
)
_define("x base?", rules.elementwise, log=f.log)
_define("x M?", rules.elementwise, huber=f.huber, berhu=f.berhu)
_define("x M?", rules.elementwise, huber_pos=lambda b, x, *m: f.huber(b, b.apply("relu", x), *m))
_define("k x", rules.elementwise, **_atoms("polygamma"))
_define(
    "x y",
    rules.elementwise,
    **_atoms("rel_entr kl_div"),
    multiply=lambda b, x, y: mul(x, y),
    divide=Builder.divide,
    subtract=lambda b, x, y: sub(x, y),
    hypot=f.hypot,
    logaddexp=f.logaddexp,
)
_define(
    "x p",
    rules.elementwise,
    pow=operators.power,
    power=f.library_power,
    pow_p=f.library_power,
    pow_pos=lambda b, x, p: operators.power(b, b.apply("relu", x), p),
    pow_abs=lambda b, x, p: operators.power(b, b.apply("abs", x), p),
)
_define("x alpha beta", rules.elementwise, scalene=f.scalene)
_define(
    "x min max",
    rules.elementwise,
    clip=lambda b, x, low, high: b.apply("minimum", b.apply("maximum", x, low), high),
)

_define(
    f"x {_AXES}",
    rules.reduction,
    **{name: _reduction(name) for name in ("max", "min", "prod", "logsumexp", "norm_inf")},
    sum=f.summed,
    mean=f.mean,
    sum_squares=lambda b, x: f.summed(b, power(x, 2)),
    sum_square_pos=lambda b, x: f.summed(b, power(b.apply("relu", x), 2)),
    norm1=lambda b, x: f.vector_norm(b, x, ONE),
    norm2=lambda b, x: f.norm(b, x, _TWO),
    ptp=lambda b, x: sub(f.reduced(b, "max", x), f.reduced(b, "min", x)),
    sum_log=_sum_log,
    inv_prod=lambda b, x: b.apply("exp", neg(_sum_log(b, x))),
    avg_abs_dev=f.mean_deviation,
)
_define(f"x keywords {_AXES}", rules.reduction, harmonic_mean=_reduction("harmonic_mean"))
_define(f"x p? keywords {_AXES}", rules.weighted, geo_mean=spelled_out.geo_mean)
_define("x beta", rules.reduction, cvar=spelled_out.cvar)
_define("x weights", rules.scalar, dotsort=spelled_out.dotsort)
_define("A B", rules.kron, kron=spelled_out.kron)
_define(f"x keywords {_AXES} ddof?", rules.reduction, var=f.spread_of, std=f.spread_of)
_define(f"x p? {_AXES}", rules.reduction, norm=f.norm, vector_norm=f.vector_norm)
FUNCTIONS["pnorm"] = FUNCTIONS["norms"] = FUNCTIONS["vector_norm"]
_define(
    f"x k {_AXES}",
    rules.reduction,
    sum_largest=_reduction("sum_largest"),
    sum_smallest=lambda b, x, k: neg(f.reduced(b, "sum_largest", neg(x), k)),
    norm_largest=lambda b, x, k: f.reduced(b, "sum_largest", b.apply("abs", x), k),
)
_define(
    "x",
    rules.reduction,
    tv=f.total_variation,
    numel=lambda b, x: f.count(x),
    spectral_norm=_atom("spectral_norm"),
    norm_nuc=lambda b, x: b.apply("schatten_norm", x, ONE),
)
_define("X p", rules.reduction, **_atoms("schatten_norm"))
_define("X p q", rules.reduction, mixed_norm=f.mixed_norm)
_define(
    "x y",
    rules.reduction,
    **_atoms("quad_over_lin"),
    quad_pos_over_lin=lambda b, x, y: b.apply("quad_over_lin", b.apply("relu", x), y),
)
_define(
    "x axis?",
    rules.same,
    cumsum=f.cumsum,
    log_softmax=f.log_softmax,
    softmax=lambda b, x: b.apply("exp", f.log_softmax(b, x)),
)
_define("x order? axis?", rules.differences, diff=f.diff)

_define("x y", rules.dot, dot=f.dot)
_define("x y", rules.at, matmul=operators.at)
_define("x y", rules.paired, vdot=lambda b, x, y: matrices.inner(x, y))
_define(
    "x y",
    rules.outer,
    outer=lambda b, x, y: operators.matmul(f.column(x), matrices.transpose(f.column(y))),
)
_define("x", rules.diag, diag=f.diag)
_define("x", rules.as_column, vec=f.flattened, ravel=f.flattened)
_define("x", rules.transposed, transpose=operators.TRANSPOSE.build)
_define("x", rules.same, ones_like=lambda b, x: const(1, x.shape))
_define("x", rules.same, zeros_like=lambda b, x: const(0, x.shape))

_define(
    "X",
    rules.of_square,
    **_atoms("det eigmax eigmin"),
    tr=lambda b, x: matrices.trace(x),
    logdet=f.logdet,
    tr_inv=lambda b, x: matrices.trace(matrices.inv(f.definite(b, x))),
    det_inv=lambda b, x: b.apply("exp", neg(f.logdet(b, x))),
    det_rootn=f.det_root,
    von_neumann_entr=lambda b, x: neg(matrices.trace(matrices.matmul(x, b.apply("logm", x)))),
    trace_sqrtm=lambda b, x: matrices.trace(b.apply("sqrtm", x)),
)
_define(
    "X k",
    rules.of_square,
    **_atoms("eigsummax sum_log_eigmax"),
    lambda_sum_smallest=_mirrored("eigsummax"),
)
_define("X", rules.square, **_atoms("logm sqrtm expm"), inv=Builder.inv)
_define("X p", rules.square, matrix_power=operators.matrix_power)
_define("A b", rules.solved, solve=lambda b, a, x: operators.matmul(b.inv(a), x))
_define("X B", rules.conjugated, conjugation=_conjugation)
_define("X B Y", rules.affine_map, affine_map=lambda b, x, c, y: add(c, _conjugation(b, x, y)))
_define("X Y", rules.of_squares, **_atoms("sdiv distance"))
_define("x A", rules.form, quad_form=lambda b, x, a: b.apply("quad_form", f.column(x), a))
_define("x A", rules.columns_form, **_atoms("matrix_frac log_quad_form"))

ALIASES = {
    alias: name
    for name, aliases in {
        **{name: f"arc{name[1:]}" for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh")},
        "abs": "fabs absolute",
        "det_rootn": "det_root",
        "digamma": "psi",
        "dot": "inner",
        "eigmax": "lambda_max",
        "eigmin": "lambda_min",
        "eigsummax": "lambda_sum_largest",
        "eye": "identity",
        "geo_mean": "geomean gmean",
        "harmonic_mean": "harmmean hmean",
        "inv": "inverse",
        "inv_prod": "prod_inv",
        "length": "len",
        "lgamma": "gammaln loggamma",
        "log": "ln",
        "log_normcdf": "log_ndtr",
        "logdet": "log_det",
        "logsumexp": "log_sum_exp lse",
        "matrix_power": "mpower",
        "max": "amax",
        "maximum": "fmax",
        "min": "amin",
        "minimum": "fmin",
        "multiply": "times hadamard_product",
        "norm_inf": "norminf",
        "norm_nuc": "normnuc nuclear_norm",
        "normcdf": "ndtr",
        "ravel": "flatten",
        "relu": "pos",
        "sdiv": "sdivergence",
        "sigmoid": "expit",
        "spectral_norm": "sigma_max opnorm",
        "square": "square_abs abs2",
        "sum_log": "log_prod",
        "sum_squares": "sum_square sum_square_abs sumsq sumsqr sumsquares",
        "tr": "trace",
        "tr_inv": "trace_inv",
        "transpose": "adjoint",
        "von_neumann_entr": "quantum_entr",
        "bmat": "block",
        "vdot": "scalar_product",
        "array": "asarray",
    }.items()
    for alias in aliases.split()
} | {"Γ": "gamma", "Σ": "sum"}

# A bare matrix name under one of these is taken to be symmetric. The value says at which operands.
_NEEDS_SYMMETRY = {
    **dict.fromkeys(("logdet", "logm", "sqrtm", "eigmax", "eigmin", "eigsummax", "tr_inv"), (0,)),
    **dict.fromkeys(("sum_log_eigmax", "lambda_sum_smallest", "det_inv", "det_rootn"), (0,)),
    **dict.fromkeys(("matrix_frac", "log_quad_form"), (1,)),
    **dict.fromkeys(("sdiv", "distance"), (0, 1)),
    **dict.fromkeys(("trace_sqrtm", "von_neumann_entr"), (0,)),
}


def signature_of(name: str) -> Signature | None:
    """Also of an atom that a user registered."""
    if name in FUNCTIONS:
        return FUNCTIONS[name]
    if (facts := facts_of(name)) is None:
        return None
    shaped: dict[str, Callable[..., Shape]] = {VECTOR: rules.of_vector, SPD: rules.of_square}
    rule = shaped.get(facts.argument, rules.same)
    return Signature(("x",), Operation(rule, _atom(name)))


def symmetric_operands(name: str) -> tuple[int, ...]:
    facts = facts_of(name)
    return (0,) if facts and facts.argument == SPD else _NEEDS_SYMMETRY.get(name, ())
