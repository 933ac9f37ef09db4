"""The comparison with DCP in "Convexity Certificates from Hessians" (Klaus et al., 2022), rerun.

The paper compares with CVX; this runs its Python counterpart, CVXPY, if that is installed.
Run `python paper_examples/dcp_comparison.py`, with a file name to get an HTML page as well.
"""

import sys
from pathlib import Path

from hessian_cert import compare

# Each atom by its name, then written out in elementary functions.
ATOMS = {
    "square of a residual": ("sum_squares(X*w - y), wrt w", "(X*w - y)'*(X*w - y), wrt w"),
    "negative entropy": ("-sum(entr(x)), x > 0", "x'*log(x)"),
    "logistic": ("softplus(x)", "log(1 + exp(x))"),
    "log-sum-exp": ("log_sum_exp(x)", "log(sum(exp(x)))"),
    "relative entropy": ("rel_entr(x, y), x > 0, y > 0", "x*log(x/y), x > 0, y > 0"),
    "quadratic over linear": ("quad_over_lin(x, y), x: scalar", "x^2/y, y > 0"),
    "quadratic form": ("quad_form(x, A), A: psd", "x'*A*x, A: psd"),
    "inverse product": ("inv_prod(x)", "1/exp(sum(log(x)))"),
    "harmonic mean": ("-harmonic_mean(x), x > 0", "-1/sum(1./x), x > 0"),
    "p-norm": ("norm(x, 3), x > 0", "sum(x.^p)^(1/p), x > 0, p > 1, p: scalar"),
    "geometric mean": ("-geo_mean(x), x > 0", "-exp(sum(p.*log(x)))^(1/sum(p)), p > 0, p: vector"),
}
SECTIONS = {
    "Sections 5 and 6: the smooth atoms of CVX, by name": {
        "exp": "exp(x)",
        "negated logarithm": "-log(x)",
        "negated root": "-sqrt(x)",
        "power": "x^p, x > 0, p >= 1",
        **{name: forms[0] for name, forms in ATOMS.items()},
    },
    "Sections 5 and 6: the same atoms, written out": {
        name: forms[1] for name, forms in ATOMS.items()
    },
    "Section 7: beyond the atoms": {
        "a product": "x*exp(x), x >= 0",
        "a composition": "cosh(x)*log(cosh(x))",
        "both, on a vector": "sum(exp(x))*log(1 + sum(exp(x)))",
    },
    "Section 8: with kinks, where no Hessian decides": {
        "lasso": "sum_squares(X*w - y) + c*norm(w, 1), c >= 0, wrt w",
        "hinge loss": "sum(pos(1 - y.*(X*w))), wrt w",
        "largest entry": "max(A*x + b), wrt x",
    },
}
COLUMNS = {"dcp": "DCP", "cvxpy": "CVXPY", "hessian": "Hessian", "convex": "verdict"}


def main():
    cases = [(title, *case) for title, texts in SECTIONS.items() for case in texts.items()]
    rows = compare([{"name": name, "text": text} for _, name, text in cases])
    print(rows)
    width = max(map(len, SECTIONS))
    print(
        f"\n{'proved convex, as typed':<{width}}", *(f"{c:>7}" for c in ("of", *COLUMNS.values()))
    )
    for section in SECTIONS:
        own = [row for row, (title, *_) in zip(rows, cases, strict=True) if title == section]
        counts = [
            "-" if own[0][key] is None else sum(bool(row[key]) for row in own) for key in COLUMNS
        ]
        print(f"{section:<{width}}", *(f"{count:>7}" for count in (len(own), *counts)))
    for file in sys.argv[1:]:
        Path(file).write_text(rows.to_html(), encoding="utf-8")


if __name__ == "__main__":
    main()
