"""Lists as people save them."""

import pytest

from hessian_cert import InputError, compare
from hessian_cert.comparison.cases import cases_in

TEXTS = ["x*log(x), x > 0", '-norm(X, "fro")', "x² + 1"]
LINES = "\n".join(TEXTS) + "\n"
QUOTED = ['"x*log(x), x > 0"', '"-norm(X, ""fro"")"', "x² + 1"]
JSON = ['"x*log(x), x > 0"', r'"-norm(X, \"fro\")"', r'"x\u00b2 + 1"']


@pytest.mark.parametrize(
    "content",
    [
        LINES,
        LINES.rstrip(),
        LINES.replace("\n", "  \r\n\r\n"),
        "# losses\n% MATLAB\n// C\n" + LINES,
        "My loss functions (March)\nFormulas:\n" + LINES,
        "Formula\n" + "\n".join(QUOTED) + "\n,,\n",
        "```text\n" + LINES + "```\n",
        "\n".join(JSON),
        "\n".join(f'{{"Text": {text}, "convex": true,}},' for text in JSON),
        "[\n" + ",\n".join(JSON) + "\n]",
        "[" + ", ".join(f'{{"formula": {text}}}' for text in JSON) + "]",
        "sep=;\nValues;\nid;Function\n" + "\n".join(f"{i};{t}" for i, t in enumerate(QUOTED)),
        "text,note\n" + "\n\n".join(f"{text},hello" for text in QUOTED) + "\n,\n",
        "name\ttext\n" + "\n".join(f"f\t'{text}" for text in TEXTS),
    ],
)
def test_forms(content):
    assert [(case.text, case.error) for case in cases_in(content)] == [(t, "") for t in TEXTS]


@pytest.mark.parametrize(
    "first",
    ["x", "alpha", "minimize cost", "log x", "ab - cd", "alpha, wrt alpha", "[1, 2]", r"{x}^2"],
)
def test_a_formula_is_not_taken_for_a_title(first):
    assert [case.text for case in cases_in(f"{first}\nx^2")] == [first, "x^2"]


def test_latex_in_a_cell_keeps_its_backslashes():
    assert cases_in(r'"\frac{1}{x}, x > 0"')[0].text == r"\frac{1}{x}, x > 0"


def test_bad_lines_keep_their_numbers():
    found = cases_in('# a\n{"text": "x"\n\n{"name": "b"}\n{"text": 3}\n{"text": "x", "wrt": "x"}')
    assert [(case.line, bool(case.error)) for case in found] == [
        *[(line, True) for line in (2, 4, 5)],
        (6, False),
    ]
    assert found[-1].keywords == {"wrt": "x"}


def test_a_comma_that_splits_a_cell_is_not_read_as_the_end_of_the_text():
    split, whole = cases_in('name,text\na,1/x, x > 0\nb,"1/x, x > 0"\n')
    assert (split.line, whole.line, whole.name) == (2, 3, "b")
    assert "double quotes" in split.error


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(tmp_path, encoding):
    file = tmp_path / "list.txt"
    file.write_bytes("# café\r\nx²\r\n".encode(encoding))
    assert [(r["line"], r["text"], r["convex"]) for r in compare(file)] == [(2, "x²", True)]


def test_what_compare_takes(tmp_path):
    assert [row["name"] for row in compare({"square": "x^2"})] == ["square"]
    assert [row["text"] for row in compare(text for text in ["x^2"])] == ["x^2"]
    assert compare([]) == []
    (tmp_path / "list.txt").write_text("x^2")
    for texts, keywords, cause in [
        (str(tmp_path / "list.txt"), {}, "is a file"),
        (3, {}, "list of texts"),
        ([], {"jobs": 0}, "jobs"),
        ([], {"executor": 4}, "executor"),
    ]:
        with pytest.raises(InputError, match=cause):
            compare(texts, **keywords)
