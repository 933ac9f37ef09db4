import io
import pickle
from fractions import Fraction

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from hessian_cert import InputError
from hessian_cert.cli import main
from hessian_cert.read.data_files import load_data

S = np.array([[2.5, -0.5], [-0.5, 1234.25]])
CLEAN = "2.5,-0.5\n-0.5,1234.25\n"


def loaded(tmp_path, content, file="table.csv"):
    (tmp_path / file).write_bytes(content.encode() if isinstance(content, str) else content)
    return load_data([f"S={tmp_path / file}"])["S"]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        "\n\n2.5, -0.5,\r\r,,\r\u22120.5, 1.23425e3,\r",
        "Covariance; 2024, Q1\n\na,b\n" + CLEAN + "Source: our own\n",
        "# saved by NumPy\n2.5e+00 -5e-01\n-5e-01  1234.25\n",
        ",α,β\nα;,2.5,-0.5\nβ,-0.5,1234.25".encode("cp1253"),
        ",0,1\n0,2.5,-0.5\n1,-0.5,1234.25",
        '"V1" "V2"\n"1" 2.5 -0.5\n"2" -0.5 1234.25',
        "date,a,b\n2024-01-02,2.5,-0.5\n2024-01-03,-0.5,1234.25",
        "größe;b\n2,5;-0,5\n-0,5;1.234,25".encode("cp1252"),
        "2,5\t-0,5\n-0,5\t1\xa0234,25",
        '"2,5","-0,5"\n"-0,5","1234,25"',
        '2.5,-0.5\n-0.5,"1,234.25"',
        "sep=|\n2.5|-0.5\n-0.5|1234.25",
    ],
)
def test_a_table_however_it_was_saved(tmp_path, content):
    assert loaded(tmp_path, content).tolist() == S.tolist()


@pytest.mark.parametrize("content", ["0.5,2,3", "weight\n0.5\n2\n3", "sep=;\n0,5\n2\n3"])
def test_one_row_or_one_column_is_a_vector(tmp_path, content):
    assert loaded(tmp_path, content).tolist() == [0.5, 2, 3]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("1,2\n3,nan", "`S` .* holds NaN in line 2"),
        ("1,-inf\n3,4", "`S` .* holds infinity in line 1"),
        ("1,1e999", "too large"),
        ("1,,2\n3,4,5", "empty cell in line 1"),
        ("#DIV/0!,2\n3,4", "not a number, in line 1"),
        ("n/a\n3\n4", "not a number, in line 1"),
        ("1,x\n3,4", "not a number, in line 1"),
        ("1,2,3\n4,5", "`S` .* is not rectangular"),
        ("0,5\n2\n1,25", "one number or two"),
        ("1,05\n2,5", "one number or two"),
        ("1.234;5\n6;7", "decimals or thousands"),
        ("1,5;2.5", "decimal mark is `,` elsewhere"),
        ("0,1\n0.5,1.5\n2.5,3.5", "numbers the columns"),
        ("a,1,2\nb,3,4\nTotal,4,6", "row of totals"),
        ("a,b\n", "no numbers"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        loaded(tmp_path, content)


def test_each_format_and_its_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("A.npy", S)
    np.savez("pair.npz", B=S, C=2 * S)
    np.savez("D.npz", S)
    scipy.sparse.save_npz("sparse.npz", scipy.sparse.csr_array(S))
    scipy.io.savemat("all.mat", {"F": S, "G": scipy.sparse.csc_array(S)})
    data = load_data(["A.npy", "pair.npz", "D.npz", "E=sparse.npz", "all.mat", "c=-0.1"])
    assert data.pop("c") == Fraction(-1, 10)
    assert list(data) == list("ABCDEFG")
    assert all(not (data[name] != S * (1 + (name == "C"))).sum() for name in data)
    with pytest.raises(InputError, match="`A` is given twice"):
        load_data(["A.npy", "A=D.npz"])


def saved(array, save=np.save):
    save(stream := io.BytesIO(), array)
    return stream.getvalue()


def bad_indices():
    matrix = scipy.sparse.csr_array(S)
    matrix.indices[0] = 10**6
    return saved(matrix, scipy.sparse.save_npz)


@pytest.mark.parametrize(
    ("file", "content", "words"),
    [
        ("a.npy", saved(np.array([{}], dtype=object)), "never loaded"),
        ("a.npy", pickle.dumps(S), "never loaded"),
        ("a.pkl", pickle.dumps(S), "a pickle"),
        ("a.npy", saved(S)[:-3], "damaged"),
        ("a.npy", saved(S * np.nan), "`S` holds NaN"),
        ("a.npy", saved(np.ones((2, 2, 2))), r"`S` has the shape \(2, 2, 2\)"),
        ("a.npz", bad_indices(), "damaged"),
        ("a.mat", b"MATLAB 7.3 MAT-file", "-v7"),
        ("a.mat", b"junk" * 50, "damaged"),
    ],
    ids=range(9),
)
def test_what_is_no_array(tmp_path, file, content, words):
    with pytest.raises(InputError, match=words):
        loaded(tmp_path, content, file)


def test_the_command_takes_what_it_needs_from_a_workspace(tmp_path, capsys):
    path = str(tmp_path / "workspace.mat")
    scipy.io.savemat(path, {"S": S, "x": [1, 2], "title": "run 3", "gaps": np.nan})
    assert main(["x'*S*x, wrt x", "--data", path, "--timeout", "60"]) == 0
    assert "S: symmetric(2) (data)" in capsys.readouterr().out
    assert main(["y'*Q*y", "--data", path]) == 2
    assert "it holds S, x" in capsys.readouterr().err
