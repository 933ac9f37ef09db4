"""The files that `--data` takes. None of them can run code: pickles are refused."""

from __future__ import annotations

import io
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from hessian_cert.errors import InputError, LimitError
from hessian_cert.files import decode, read_bytes
from hessian_cert.read.data import Archives, checked_array, is_sparse
from hessian_cert.read.language.spelling import number
from hessian_cert.read.limits import MAX_SPARSE_ROWS, MAX_UNPACKED_BYTES
from hessian_cert.read.tables import read_table

_NUMBER = re.compile(r"([-+]?)((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)")
_OTHER_FORMATS = {
    **dict.fromkeys((".pkl", ".pickle", ".pt", ".pth", ".joblib"), "a pickle, which can run code"),
    **dict.fromkeys((".xlsx", ".xls", ".ods"), "a spreadsheet"),
}


def load_data(specs: Iterable[str]) -> dict[str, Any]:
    """Each spec is `FILE`, `NAME=FILE` or `NAME=NUMBER`. A lone array is named after its file."""
    data = Archives()
    for spec in specs:
        name, equals, path = (part.strip() for part in spec.partition("="))
        if not equals or not name.isidentifier() or os.path.exists(spec):
            name, path = "", spec
        if name and (given := _NUMBER.fullmatch(path)):
            found = {name: number(given[2]) * (-1 if given[1] == "-" else 1)}
        else:
            found = _named(_content(path, name), name, path)
        if twice := next((each for each in found if each in data), None):
            raise InputError(f"the data `{twice}` is given twice")
        if len(found) > 1:
            data.contents[path] = tuple(found)
        data.update(found)
    return data


def _named(content: Any, name: str, path: str) -> dict[str, Any]:
    if isinstance(content, dict):
        if not content:
            raise InputError(f"{path} holds no array")
        if len(content) > 1 and not name:
            return content
        if len(content) > 1 and name not in content:
            hint = f"it holds {', '.join(list(content)[:20])}"
            raise InputError(f"{path} has no array `{name}`", hint=hint)
        key = name if name in content else next(iter(content))
        # `arr_0` is what NumPy calls an array that was saved without a name.
        name, content = name or ("" if key == "arr_0" else key), content[key]
    name = name or _stem(path)
    if not name.isidentifier():
        raise InputError(f"the array in {path} needs a name", hint=f"write `--data NAME={path}`")
    checked_array(name, content)
    return {name: content}


def _stem(path: str) -> str:
    return os.path.splitext(os.path.basename(path))[0]


def _content(path: str, name: str) -> Any:
    """An array, or a dict of them."""
    suffix = os.path.splitext(path)[1].lower()
    if suffix in _OTHER_FORMATS:
        hint = "save the array as .npy, .npz, .mat or .csv"
        raise InputError(f"{path} is {_OTHER_FORMATS[suffix]}", hint=hint)
    content = read_bytes(path)
    if suffix not in _LOADERS:
        text = decode(content, path, any_code_page=True)
        return read_table(text, f"the data `{name or _stem(path)}` in {path}")
    try:
        with warnings.catch_warnings(action="ignore"):
            return _LOADERS[suffix](content, path)
    except InputError:
        raise
    except Exception as error:
        # On a damaged file, these libraries raise errors of every kind.
        if "pickle" in str(error):
            hint = "Python objects are never loaded, since they can run code"
            raise InputError(f"{path} is not an array of plain numbers", hint=hint) from None
        cause = f"{str(error) or type(error).__name__:.200}"
        raise InputError(f"{path} is damaged, or is no {suffix} file ({cause})") from None


def _numpy(content: bytes, path: str) -> Any:
    loaded = np.load(io.BytesIO(content), allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return loaded
    with loaded, zipfile.ZipFile(io.BytesIO(content)) as archive:
        _require_room(sum(member.file_size for member in archive.infolist()), path)
        if not {"format", "shape", "data"} <= set(loaded):
            return dict(loaded)
    from scipy.sparse import load_npz

    return _sound(load_npz(io.BytesIO(content)), path)


def _matlab(content: bytes, path: str) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    if content.startswith(b"MATLAB 7.3"):
        hint = "save it with `save(file, '-v7')`"
        raise InputError(f"{path} is in MATLAB's format 7.3, which is not read", hint=hint)
    listed = whosmat(io.BytesIO(content))
    dense = [shape for _, shape, kind in listed if kind != "sparse"]
    _require_room(sum(8 * np.prod(shape, dtype=float) for shape in dense), path)
    loaded = loadmat(io.BytesIO(content))
    return {name: _sound(loaded[name], path) for name, *_ in listed if name[:2] != "__"}


def _sound(array: Any, path: str) -> Any:
    """SciPy's compiled code trusts the indices of a sparse array, so they are checked first."""
    if is_sparse(array):
        if max(array.shape) > MAX_SPARSE_ROWS:
            raise LimitError(f"an array in {path} has over {MAX_SPARSE_ROWS:,} rows or columns")
        if hasattr(array, "check_format"):
            array.check_format(full_check=True)
    return array


def _require_room(size: float, path: str) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise LimitError(f"{path} unpacks to more than {MAX_UNPACKED_BYTES >> 20} MB")


_LOADERS: dict[str, Callable[[bytes, str], Any]] = {".npy": _numpy, ".npz": _numpy, ".mat": _matlab}
