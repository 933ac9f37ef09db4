"""`compare`: what DCP, CVXPY, the Hessian pass and DGCP each make of many functions."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

from hessian_cert.comparison import formats
from hessian_cert.comparison.cases import Case, case_of, cases_in
from hessian_cert.comparison.columns import Row
from hessian_cert.comparison.running import run_cases
from hessian_cert.errors import InputError
from hessian_cert.files import read_file
from hessian_cert.options import DEFAULT_TIMEOUT, checked_timeout

Texts = Iterable[str | Mapping[str, Any]] | str | os.PathLike[str]


class Comparison(list[Row]):
    """One JSON-ready dict for each text, in their order. It prints as a table."""

    def to_markdown(self) -> str:
        return formats.markdown(self)

    def to_csv(self) -> str:
        return formats.csv_text(self)

    def to_json(self) -> str:
        return formats.json_text(self)

    def to_html(self) -> str:
        """A self-contained page with a summary chart."""
        from hessian_cert.comparison.html import page

        return page(self)

    def _repr_html_(self) -> str:
        from hessian_cert.comparison.html import fragment

        return fragment(self)

    def __str__(self) -> str:
        from hessian_cert.comparison.terminal import table_text

        return table_text(self)

    __repr__ = __str__


def compare(
    texts: Texts,
    *,
    timeout: float | None = DEFAULT_TIMEOUT,
    executor: Executor | None = None,
    jobs: int | None = None,
) -> Comparison:
    """Put the methods side by side. A text that cannot be read gets a row with its `error`.

    `texts` holds strings, or dicts with a `text` and perhaps a `name`, `wrt`, `assume` and `data`.
    The `Path` of a list file will do too, and so will its content as one string.
    `timeout` is the seconds for each final verdict; each other column gets a quarter of that.
    A long run uses `jobs` processes, by default one for each core, or else `executor`, which is
    any `concurrent.futures` executor and is left running.
    """
    seconds = float(checked_timeout(timeout))
    if jobs is not None and (type(jobs) is not int or jobs < 1):
        raise InputError(f"`jobs` must be a whole number, 1 or more, not {jobs!r:.40}")
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(f"`executor` must be an executor, not a `{type(executor).__name__}`")
    return Comparison(run_cases(_cases(texts), seconds, executor, jobs))


def _cases(texts: Texts) -> list[Case]:
    if isinstance(texts, os.PathLike):
        return cases_in(read_file(texts))
    if isinstance(texts, str):
        if os.path.splitext(texts)[1][1:].isalpha() and os.path.isfile(texts):
            raise InputError(f"{texts} is a file", hint=f"give `Path({texts!r})`")
        return cases_in(texts)
    if isinstance(texts, Mapping):
        if "text" in texts:
            return [case_of(texts, 1)]
        texts = [{"name": name, "text": text} for name, text in texts.items()]
    if not isinstance(texts, Iterable) or isinstance(texts, bytes):
        raise InputError(f"`texts` must be a list of texts, not a `{type(texts).__name__}`")
    return [case_of(item, position) for position, item in enumerate(texts, 1)]
