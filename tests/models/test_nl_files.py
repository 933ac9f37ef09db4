"""The `.nl` format: its rarer features, and damage."""

import random
import tracemalloc

import numpy as np
import pytest
from support.nl_files import in_binary, judged, listing, plant, written

from hessian_cert import InputError
from hessian_cert.expr.evaluate import evaluate
from hessian_cert.inputs import read


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "saved.nl"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture(scope="module")
def text(tmp_path_factory):
    return written(plant(), tmp_path_factory.mktemp("plant")).read_text()


@pytest.mark.parametrize(
    "expression, function",
    [
        ("o11;3;v0;n1;o16;v0", lambda x: min(x, 1, -x)),
        ("o12;2;v0;o77;v0", lambda x: max(x, x * x)),
        ("o6;v0;l1", lambda x: max(x - 1, 0)),
        ("o1;s2;o76;v0;n3", lambda x: 2 - x**3),
        # Slopes -1, 2 and 5, with breakpoints at -1 and 1.
        ("o64;3;n-1;n-1;n2;n1;n5;v0", lambda x: max(-x - 3, 2 * x, 5 * x - 3)),
    ],
)
def test_operations_that_pyomo_does_not_write(expression, function, saved):
    node = read(saved(listing(f"O0 0;{expression};b;3"))).functions[0].node
    for x in (-2.5, -0.5, 0.5, 3.0):
        assert evaluate(node, {"v0": np.array([[x]])}, {})[0, 0] == pytest.approx(function(x))


@pytest.mark.parametrize(
    "segments, counts, reason",
    [
        ("C0;o13;v0;r;1 0", {"constraints": 1}, "`floor` is not supported"),
        ("C0;o35;o23;v0;n0;n1;v0;r;1 0", {"constraints": 1}, "is not supported"),
        ("C0;v0;r;5 1 1", {"constraints": 1}, "complementarity constraints"),
        ("L0;o23;v0;n1", {"logical": 1}, "logical constraints"),
        ("F0 1 2 kth;C0;f0 2;v0;h3:a b;r;1 0", {"constraints": 1, "functions": 1}, "`kth`"),
        ("C0;o3;v0;n0;r;1 0", {"constraints": 1}, "defined nowhere"),
    ],
)
def test_what_is_not_supported_leaves_that_row_unknown(segments, counts, reason, saved):
    result = judged(saved(listing(f"{segments};O0 0;o77;v0;b;3", **counts)))
    assert result.convex is None and reason in str(result)
    assert [row["holds"] for row in result.to_dict()["functions"]] == [None, True]
    assert judged(saved(listing(f"{segments};O0 1;o77;v0;b;3", **counts))).convex is False


def test_suffixes_and_starting_values_change_nothing_but_ordered_sets_are_noted(saved):
    body = "S4 1 scale;0 2.5;x1;0 1.5;d0;O0 0;o77;v0;b;3"
    assert "ordered sets" not in str(judged(saved(listing(body))))
    result = judged(saved(listing(f"S0 1 sosno;0 1;{body}")))
    assert result.convex and "leaves out the special ordered sets" in str(result)


def test_a_defined_variable_keeps_its_domain(saved):
    assert judged(saved(listing("V1 0 0;o43;v0;O0 0;o1;o5;v0;n3;v1;b;3", defined=1))).convex
    hole = listing("V1 0 0;o3;n0;v0;O0 0;o0;o77;v0;v1;b;3", defined=1)
    assert "the domain is not convex" in str(judged(saved(hole)))


def test_definitions_that_double_at_each_level_are_not_written_out(saved):
    levels = ";".join(f"V{i + 1} 0 0;o0;o44;v{i};v{i}" for i in range(200))
    assert judged(saved(listing(f"{levels};O0 0;v200;b;3", defined=200))).convex


def test_deep_nesting_needs_no_recursion(saved):
    assert judged(saved(listing(f"O0 0;{'o0;v0;' * 5000}o77;v0;b;3"))).convex


def test_names_come_from_the_files_beside_it(tmp_path):
    path = written(plant(), tmp_path)
    labels = [row["label"] for row in judged(path).to_dict()["functions"]]
    assert {"heat", "wear[2]", "cost"} <= set(labels) and "x[1]" in read(path).symbols
    path.with_suffix(".col").write_text("a\nb\n")
    path.with_suffix(".row").unlink()
    result = judged(path)
    assert result.convex and "the .col file was ignored" in str(result)
    assert result.to_dict()["functions"][0]["label"] == "C0"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_was_saved_on_windows(text, encoding, saved):
    assert judged(saved(text.replace("\n", "\r\n").encode(encoding))).convex


def test_the_last_line_end_may_be_missing_only_where_lost_digits_would_not_matter(text, saved):
    assert judged(saved(text.rstrip())).convex
    assert judged(saved(listing("O0 0;o77;v0;b;3").rstrip())).convex
    with pytest.raises(InputError, match="line 15: the file ends in the middle of a line"):
        read(saved(listing("O0 0;o77;v0;b;2 -1").rstrip()))


def test_every_truncation_is_noticed_and_placed(text, saved):
    for content, place in ((text.encode(), r"line \d+"), (in_binary(text), r"(line|byte) \d+")):
        for length in range(2, len(content) - 3, 7):
            with pytest.raises(InputError, match=rf"saved\.nl, {place}"):
                read(saved(content[:length]))


@pytest.mark.parametrize(
    "segments, message",
    [
        ("O0 0;o99;v0;b;3", "line 12, in segment O: there is no operation 99"),
        ("O0 0;o77;v7;b;3", "line 13, in segment O: there is no variable 7"),
        ("O0 0;n1,5;b;3", "line 12, in segment O: expected a number, not '1,5'"),
        ("O0 0;nnan;b;3", "line 12, in segment O: expected a finite number"),
        ("O0 0;v0;O0 0;v0;b;3", "line 13, in segment O: number 0 is given twice"),
        ("O0 0;v0;b;7", "line 14, in segment b: expected a kind of bound"),
        ("O0 0;v0;b;0 2 1", "the bounds of `v0` cross"),
        ("O0 0;v0;Z;b;3", "line 13: expected the start of a segment"),
    ],
)
def test_damage_is_placed(segments, message, saved):
    with pytest.raises(InputError, match=message):
        read(saved(listing(segments)))


@pytest.mark.parametrize(
    "content",
    [
        listing("O0 0;v0;b;3", variables=10**9),
        listing("O0 0;v0;b;3", constraints=10**9),
        listing("O0 0;v0;b;3", objectives=10**9),
        listing("b;3;O0 0;o54;1000000000;v0"),
        listing("b;3;O0 0;v0;G0 1000000000;0 1"),
    ],
    ids=["variables", "constraints", "objectives", "operands", "terms"],
)
@pytest.mark.parametrize("encode", [str.encode, in_binary])
def test_a_claim_of_a_billion_allocates_nothing(content, encode, saved):
    read(saved(listing("O0 0;v0;b;3")))  # Imports are not to be counted.
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="the file ends"):
            read(saved(encode(content)))
        assert tracemalloc.get_traced_memory()[1] < 20_000_000
    finally:
        tracemalloc.stop()


def damaged(content, rng):
    pieces = content.split(b"\n") if rng.random() < 0.6 else [bytes([byte]) for byte in content]
    glue = b"\n" if len(pieces) < len(content) else b""
    words = [b"-1", b"1e999", b"999999999", b"o54", b"n0", b"n-1e308", b"o3", b"o5", b"\xff", b""]
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(len(pieces))
        new = rng.choice([[], [rng.choice(pieces)], [rng.choice(words)], [rng.randbytes(1)]])
        pieces[place : place + rng.randint(0, 1)] = new
    return glue.join(pieces)


@pytest.mark.parametrize("encode", [str.encode, in_binary])
def test_random_damage_gives_an_input_error_or_a_model(text, encode, saved):
    rng, content, refused = random.Random(0), encode(text), 0
    for _ in range(1000):
        try:
            assert read(saved(damaged(content, rng))).model
        except InputError:
            refused += 1
    assert 300 < refused < 970
