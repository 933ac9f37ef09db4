"""Numbers for parameters: their validation, and their lossless form in JSON."""

from __future__ import annotations

import math
import sys
from binascii import a2b_base64, b2a_base64
from collections.abc import Container, Iterator, Mapping
from fractions import Fraction
from typing import Any

from hessian_cert.errors import InputError
from hessian_cert.expr.numbers import Rational, exact
from hessian_cert.read.limits import MAX_SPARSE_ROWS

# An asymmetry or a negative eigenvalue of this relative size is no rounding error. It only ever
# turns a declaration into an error: no property is granted by it.
_PLAINLY = 1e-6
_LARGEST_DENSE_TEST = 4_000


def is_sparse(array: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(array))


class Archives(dict[str, Any]):
    """Data from files. Of a file with several arrays, a text need not use all."""

    def __init__(self) -> None:
        self.contents: dict[str, tuple[str, ...]] = {}

    def used_by(self, names: Container[str]) -> dict[str, Any]:
        spare: set[str] = set()
        for path, held in self.contents.items():
            if not any(name in names for name in held):
                hint = f"it holds {', '.join(held[:20])}"
                raise InputError(f"no array of {path} is a parameter of the text", hint=hint)
            spare.update(held)
        return {name: value for name, value in self.items() if name in names or name not in spare}


def checked(data: Any) -> tuple[dict[str, Rational], dict[str, Any]]:
    """`data` as exact scalars, and as private 2-D float64 copies of its arrays."""
    scalars: dict[str, Rational] = {}
    arrays: dict[str, Any] = {}
    if data is not None and not isinstance(data, Mapping):
        raise InputError("`data` must map names to arrays or numbers")
    for name, value in (data or {}).items():
        if not isinstance(name, str):
            raise InputError(f"the keys of `data` must be names, not {type(name).__name__}")
        if isinstance(value, int | Fraction) or (isinstance(value, float) and math.isfinite(value)):
            scalars[name] = exact(Fraction(value))
        elif (array := checked_array(name, value)).shape == (1, 1):
            scalars[name] = exact(Fraction(float(array[0, 0])))
        else:
            arrays[name] = array
    return scalars, arrays


def checked_array(name: str, value: Any) -> Any:
    """A finite 2-D float64 copy, dense or in CSR form. A 1-D array becomes a column."""
    import numpy as np

    if isinstance(value, np.ma.MaskedArray) and np.ma.getmaskarray(value).any():
        raise InputError(f"the data `{name}` has masked entries")
    try:
        array: Any = value if is_sparse(value) else np.asarray(value)
    except (TypeError, ValueError):
        raise InputError(f"the data `{name}` is not a rectangular array of numbers") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"the data `{name}` must hold real numbers, not {array.dtype.name}")
    if array.ndim > 2 or 0 in array.shape:
        hint = "give a number, a vector or a matrix with at least one entry"
        raise InputError(f"the data `{name}` has the shape {array.shape}", hint=hint)
    array = array.reshape((-1, 1)) if array.ndim < 2 else array
    if is_sparse(array):
        array = sys.modules["scipy.sparse"].csr_array(array, copy=True)
        array.sum_duplicates()
    floats: Any = array.astype(np.float64)
    entries, given = (floats.data, array.data) if is_sparse(array) else (floats, array)
    if not np.isfinite(entries).all():
        raise InputError(
            f"the data `{name}` holds {'NaN' if np.isnan(entries).any() else 'infinity'}"
        )
    with np.errstate(invalid="ignore"):
        narrow = given.dtype == np.float64 or given.dtype.itemsize <= 4
        if not narrow and (entries.astype(given.dtype) != given).any():
            raise InputError(f"the data `{name}` holds numbers that float64 cannot hold exactly")
    return floats


def is_symmetric(array: Any) -> bool:
    return bool(array.shape[0] == array.shape[1] and not (array != array.T).sum())


def is_whole(array: Any) -> bool:
    """The first entries settle it for most arrays."""
    entries = array.data if is_sparse(array) else array.reshape(-1)
    return not (entries[:100] % 1).any() and not (entries % 1).any()


def entry_range(array: Any) -> tuple[Fraction, Fraction]:
    return Fraction(float(array.min())), Fraction(float(array.max()))


def plainly_lacks(array: Any, word: str) -> bool:
    """Whether a square array is far from `symmetric`, `psd`, `spd` or `invertible`."""
    import numpy as np

    largest = abs(array).max()
    if word == "invertible" or not largest:
        return not largest and word in ("spd", "invertible")
    array = array / largest
    if abs(array - array.T).max() > _PLAINLY:
        return True
    if word == "symmetric":
        return False
    least = array.diagonal().min()
    if least < -_PLAINLY or (word == "spd" and least <= 0):
        return True
    if array.shape[0] > _LARGEST_DENSE_TEST:
        return False
    dense = array.toarray() if is_sparse(array) else array
    dense[np.diag_indices_from(dense)] += _PLAINLY * len(dense)
    try:
        np.linalg.cholesky(dense)
    except np.linalg.LinAlgError:
        return True
    return False


def to_json(value: Any) -> Any:
    """A checked scalar or array. Floats are little-endian bytes in base64, row by row."""
    if isinstance(value, int | Fraction):
        return {"numerator": hex(value.numerator), "denominator": hex(value.denominator)}
    places = {}
    if is_sparse(value):
        value = value.tocoo()
        places = {"rows": value.row.tolist(), "columns": value.col.tolist()}
    floats = (value.data if places else value).astype("<f8").tobytes()
    return {
        "shape": list(value.shape),
        "float64": b2a_base64(floats, newline=False).decode(),
        **places,
    }


def from_json(name: str, stored: Any) -> Any:
    try:
        if "numerator" in stored:
            return Fraction(int(stored["numerator"], 16), int(stored["denominator"], 16))
        import numpy as np

        floats = np.frombuffer(a2b_base64(stored["float64"], strict_mode=True), "<f8")
        rows, columns = stored["shape"]
        if "rows" not in stored:
            return floats.reshape(rows, columns)
        from scipy.sparse import coo_array

        if rows > MAX_SPARSE_ROWS:
            raise ValueError(rows)
        return coo_array((floats, (stored["rows"], stored["columns"])), shape=(rows, columns))
    except (ArithmeticError, LookupError, TypeError, ValueError):
        raise InputError(f"the stored data `{name}` is damaged") from None


class Source(Mapping[str, Any]):
    """A problem's source, whose "data" is turned into JSON only when it is asked for."""

    def __init__(self, fields: Mapping[str, Any], data: Mapping[str, Any]) -> None:
        self._fields = {**fields, "data": data}

    def __getitem__(self, key: str) -> Any:
        value = self._fields[key]
        return {name: to_json(each) for name, each in value.items()} if key == "data" else value

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)
