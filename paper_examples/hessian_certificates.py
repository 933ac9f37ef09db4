"""The examples of the paper "Convexity Certificates from Hessians", with Hessians and verdicts.

Run `python paper_examples/hessian_certificates.py`. Add `--proof` to see each derivation.
"""

import sys
import textwrap

from hessian_cert import certify, check, hessian

EXAMPLES = {
    "Section 5.1, a generic example": {"least squares": "(X*w - y)'*(X*w - y), wrt w"},
    "Section 5.2, signs from domains and assumptions": {
        "negative entropy": "x*log(x), x: scalar",
        "negative entropy of a vector": "x'*log(x)",
        "logistic": "log(1 + exp(x))",
        "even power": "x^4",
        "power, p >= 1": "x^p, x > 0, p >= 1",
        "power, p < 0": "x^p, x > 0, p < 0",
        "even power left of zero": "x^-2, x < 0",
        "negated root": "-x^p, x > 0, 0 < p < 1",
    },
    "Section 5.3, the template": {"log-sum-exp": "log(sum(exp(x)))"},
    "Section 6, the atoms of CVX": {
        "exp": "exp(x)",
        "neg_log": "-log(x)",
        "neg_sqrt": "-sqrt(x)",
        "square": "x^2",
        "rel_entr": "x*log(x/y), x > 0, y > 0",
        "quad_over_lin": "x^2/y, y > 0",
        "sum": "sum(x)",
        "quad_form": "x'*A*x, A: psd",
        "inv_prod": "1/exp(sum(log(x)))",
        "negated harmonic mean": "-1/sum(1./x), x > 0",
        "Euclidean norm": "sqrt(x'*x)",
        "p-norm": "sum(x.^p)^(1/p), x > 0, p > 1, p: scalar",
        "negated p-norm, p < 1": "-sum(x.^p)^(1/p), x > 0, 0 < p < 1, p: scalar",
        "negated geometric mean": "-exp(sum(p.*log(x)))^(1/sum(p)), p > 0, p: vector",
    },
    "Section 7, beyond those atoms": {
        "a product": "x*exp(x), x >= 0",
        "a composition": "cosh(x)*log(cosh(x))",
        "both, on a vector": "sum(exp(x))*log(1 + sum(exp(x)))",
        "logistic regression": "sum(log(exp(-y.*(X*w)) + vector(1))), wrt w",
    },
    "Not convex, although the Hessian is PSD wherever it exists": {
        "a hole in the domain": "1/x^2",
        "a kink": "-abs(x)",
        "negated p-norm, p < 1, on all orthants": "-sum(abs(x).^0.5)^2",
    },
}


def show(name, text, with_proof):
    result = certify(text)
    lines = [str(result), f"Hessian: {hessian(text)}"]
    if result.convex:
        check(result.certificate)
        lines.append(
            f"the certificate replays; DCP alone {'proves' if result.dcp else 'misses'} it"
        )
        lines += [result.proof] if with_proof else []
    print(f"\n{name}: {text}")
    print(textwrap.indent("\n".join(lines), "    "))


def main():
    for section, examples in EXAMPLES.items():
        print(f"\n== {section}")
        for name, text in examples.items():
            show(name, text, "--proof" in sys.argv[1:])


if __name__ == "__main__":
    main()
