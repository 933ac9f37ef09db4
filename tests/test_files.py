import codecs
import io

import pytest

from hessian_cert import InputError, files

TEXT = "r = x² # größer\nr·2\n"


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-16-be"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("utf-32"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.encode() + b"\x1a",
    ],
)
def test_however_it_was_saved(content):
    assert files.decode(content, "f") == TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("x\nθ*log(θ)".encode("cp1253"), "line 2 depends on which code page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + b"\x80" * 40, "not a text file"),
        ("x^2".encode("utf-16")[:-1], "damaged"),
    ],
)
def test_what_cannot_be_decoded_says_why(content, cause):
    with pytest.raises(InputError, match=cause):
        files.decode(content, "f")


def test_size_limit(monkeypatch):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 10)
    assert files.read_stream(io.BytesIO(b"x" * 10), "f") == "x" * 10
    with pytest.raises(InputError, match="larger"):
        files.read_stream(io.BytesIO(b"x" * 11), "f")


@pytest.mark.parametrize("name", ["missing.txt", ".", "a\0b"])
def test_unreadable_paths(name, tmp_path):
    with pytest.raises(InputError, match="cannot read"):
        files.read_file(tmp_path / name)
