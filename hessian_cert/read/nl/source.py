"""A model as certificates carry it: the `.nl` file itself, and its names."""

from __future__ import annotations

import base64
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hessian_cert.errors import InputError
from hessian_cert.files import decode, read_bytes, read_file

KIND = "nl"

_BINARY_START = re.compile(rb"[bB][^\0]")


def source_of_file(path: str | os.PathLike[str]) -> dict[str, Any]:
    """With the names from the `.row` and `.col` files beside it, where there are such."""
    file, content = Path(path), read_bytes(path)
    source: dict[str, Any] = {"kind": KIND, "name": file.name}
    if _BINARY_START.match(content):
        source["base64"] = base64.b64encode(content).decode()
    else:
        # Only comments can hold other bytes, so which code page they are in does not matter.
        ascii_start = content[:1] in b"gG" and b"\0" not in content[:2]
        content = content.decode(errors="replace").encode() if ascii_start else content
        source["text"] = decode(content, file.name)
    for field, suffix in (("rows", ".row"), ("columns", ".col")):
        beside = file.with_suffix(suffix.upper() if file.suffix.isupper() else suffix)
        if beside.is_file():
            lines = (line.strip() for line in read_file(beside).split("\n"))
            source[field] = [line for line in lines if line]
    return source


def content_of(source: Mapping[str, Any]) -> str | bytes:
    """Checks the whole source, since a certificate may hold anything."""
    for field, value in source.items():
        if field in ("rows", "columns"):
            fits = _is_texts(value)
        elif field == "expression":
            fits = value is True
        elif field == "unsupported":
            fits = isinstance(value, list) and all(_is_texts(v) and len(v) == 2 for v in value)
        else:
            fits = field in ("kind", "name", "text", "base64") and isinstance(value, str)
        if not fits:
            raise InputError(f"a model's source cannot have such a field {field!r:.40}")
    if "name" not in source or ("text" in source) == ("base64" in source):
        raise InputError("a model's source needs `name`, and either `text` or `base64`")
    if "text" in source:
        return str(source["text"])
    try:
        return base64.b64decode(source["base64"], validate=True)
    except ValueError:
        raise InputError("the model in the source is not valid base64") from None


def _is_texts(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(item, str) for item in value)
