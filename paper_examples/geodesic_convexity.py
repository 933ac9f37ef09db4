"""The examples of the paper "Disciplined Geodesically Convex Programming", with both verdicts.

Run `python paper_examples/geodesic_convexity.py`. Add `--proof` to see each geodesic derivation.
"""

import sys
import textwrap

from hessian_cert import certify, check

EXAMPLES = {
    "Section 5, the applications": {
        "matrix square root": "sdiv(X, A) + sdiv(X, eye), X: spd(n), A: spd(n), wrt X",
        "Karcher mean": (
            "a*distance(X, A)^2 + b*distance(X, B)^2 + c*distance(X, C)^2, a >= 0, b >= 0, c >= 0, "
            "X: spd(n), A: spd(n), B: spd(n), C: spd(n), wrt X"
        ),
        "Brascamp-Lieb constant": (
            "a*logdet(A'*X*A) + b*logdet(B'*X*B) - logdet(X), a >= 0, b >= 0, "
            "X: spd(n), A: matrix(n, k), B: matrix(n, m), wrt X"
        ),
        "Tyler's estimator, with the samples as the rows of A": (
            "mean(log(diag(A*inv(X)*A'))) + logdet(X)/n, X: spd(n), A: matrix(m, n), wrt X"
        ),
    },
    "The paper's counterexamples": {
        "a product of geodesically convex functions": "-tr(X)*logdet(X), X: spd(n)",
        "a norm that is convex only along lines": "sum(abs(X)), X: spd(n)",
    },
    "Not geodesically convex, although the paper's statements or labels say so": {
        "logdet is not positive": "logdet(A'*X*A)^2, X: spd(n), A: matrix(n, k), wrt X",
        "the S-divergence does not rise": "sdiv(X + eye, A), X: spd(n), A: spd(n), wrt X",
        "Theorem 8 needs a rising function": "log(eigmax(X))^2, X: spd(n)",
        "a Hadamard factor must be PSD": "sum(B.*X), X: spd(n), B: symmetric(n), wrt X",
        "inversion does not compose": "tr(inv(X + eye)), X: spd(n)",
    },
}


def show(name, text, with_proof):
    result = certify(text, timeout=60)
    lines = [str(result)]
    if result.geodesic.convex:
        check(result.geodesic.certificate)
        lines.append("the geodesic certificate replays")
        lines += [result.geodesic.proof] if with_proof else []
    print(f"\n{name}: {text}")
    print(textwrap.indent("\n".join(lines), "    "))


def main():
    for section, examples in EXAMPLES.items():
        print(f"\n== {section}")
        for name, text in examples.items():
            show(name, text, "--proof" in sys.argv[1:])


if __name__ == "__main__":
    main()
