"""Users' text files, however they were saved."""

from __future__ import annotations

import codecs
import os
from contextlib import suppress
from typing import BinaryIO

from hessian_cert.errors import InputError, LimitError

MAX_FILE_BYTES = 256 * 2**20

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def is_nl_file(path: str | os.PathLike[str]) -> bool:
    return os.fsdecode(path).lower().endswith(".nl")


def read_file(path: str | os.PathLike[str]) -> str:
    return decode(read_bytes(path), os.fspath(path))


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    name = os.fspath(path)
    try:
        with open(name, "rb") as stream:
            return _bytes_of(stream, name)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {name[:200]!r}: {cause}") from None


def write_file(path: str | os.PathLike[str], text: str) -> None:
    """All of `text` or nothing: a failure or an interrupt leaves the old file as it was."""
    name = os.fspath(path)
    content = text.encode("utf-8", "backslashreplace")
    draft = f"{os.path.realpath(name)}.{os.urandom(4).hex()}.part"
    try:
        if os.path.exists(name) and not os.path.isfile(name):
            # A device or a pipe must not be replaced.
            with open(name, "wb") as stream:
                stream.write(content)
            return
        with open(draft, "xb") as stream:
            stream.write(content)
        os.replace(draft, os.path.realpath(name))
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {name[:200]!r}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            os.remove(draft)


def read_stream(stream: BinaryIO, name: str) -> str:
    return decode(_bytes_of(stream, name), name)


def _bytes_of(stream: BinaryIO, name: str) -> bytes:
    content = bytearray()
    while chunk := stream.read(2**20):
        content += chunk
        if len(content) > MAX_FILE_BYTES:
            raise LimitError(f"{name} is larger than {MAX_FILE_BYTES >> 20} MB")
    return bytes(content)


def decode(content: bytes | bytearray, name: str, any_code_page: bool = False) -> str:
    """The text, without a byte-order mark and with plain line ends.

    `any_code_page` is for a file in which only the ASCII characters matter.
    """
    marked = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    encoding = marked or _wide_encoding(content) or "utf-8"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if marked or encoding != "utf-8":
            raise InputError(f"{name} is damaged: byte {error.start} is not {encoding}") from None
        text = content.decode("cp1252", errors="replace")
        if not any_code_page and "\0" not in text:
            _require_plain_formulas(text, name)
    if "\0" in text:
        raise InputError(f"{name} is not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(content: bytes | bytearray) -> str | None:
    """Unmarked UTF-16 shows in the zero bytes of its ASCII characters."""
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if 4 * max(even, odd) <= len(head):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


# In comments any guess will do. In a formula, these are the signs for which the Windows code pages
# of Western Europe are the only likely source: no-break space, quotes, dash, powers, times, divide.
_FORMULA_SIGNS = frozenset("\xa0‘’“”–²³·×÷")


def _require_plain_formulas(text: str, name: str) -> None:
    for number, line in enumerate(text.splitlines(), 1):
        if any(not c.isascii() and c not in _FORMULA_SIGNS for c in line.partition("#")[0]):
            raise InputError(
                f"{name} is not UTF-8, and line {number} depends on which code page it is in",
                hint="save the file as UTF-8",
            )
