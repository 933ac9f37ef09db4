"""Runs the rows: here, in a pool of processes, or on the caller's executor."""

from __future__ import annotations

import math
import multiprocessing
import re
import signal
import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, as_completed, wait
from contextlib import closing, contextmanager
from typing import Any

from hessian_cert.comparison.cases import Case
from hessian_cert.comparison.columns import Row, failed_row, row_for
from hessian_cert.expr.atoms import ATOMS
from hessian_cert.report.progress import DELAY_SECONDS, progress_bar

# Each case under its position in the result.
Cases = Mapping[int, Case]
Finished = Generator[tuple[int, Row], None, None]

# Starting processes takes seconds, so a short list gets that long to finish without them.
_FEW, _PATIENCE_SECONDS = 24, 4.0
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_cases(cases: Sequence[Case], timeout: float, executor: Any, jobs: int | None) -> list[Row]:
    rows: dict[int, Row] = {}
    finished = _finished(dict(enumerate(cases)), timeout, executor, jobs)
    with _progress() as show, closing(finished):
        show(0, len(cases))
        for position, row in finished:
            rows[position] = row
            show(len(rows), len(cases))
    return [rows[position] for position in range(len(cases))]


def _finished(cases: dict[int, Case], timeout: float, executor: Any, jobs: int | None) -> Finished:
    # Atoms that the user registered exist in this process only.
    registered = {name for name, atom in ATOMS.items() if atom.registered}
    for position, case in list(cases.items()):
        if case.error or (registered and registered & set(re.findall(r"\w+", case.text))):
            yield position, row_for(cases.pop(position), timeout)
    if executor is not None:
        yield from _on_executor(cases, timeout, executor)
        return
    patience = math.inf if len(cases) < _FEW and not jobs else -math.inf
    for position in list(cases):
        if time.monotonic() > patience and (workers := min(len(cases), _workers(jobs))) > 1:
            yield from _in_pool(cases, timeout, workers)
            return
        yield position, row_for(cases.pop(position), timeout)
        # The first row's time is mostly imports, which each worker would spend again.
        patience = min(patience, time.monotonic() + _PATIENCE_SECONDS)


def _workers(jobs: int | None) -> int:
    if jobs == 1 or multiprocessing.current_process().daemon:
        return 1
    from loky import cpu_count

    return jobs or int(cpu_count())


def _on_executor(cases: Cases, timeout: float, executor: Any) -> Finished:
    # A Dask client is not an executor, but has one.
    executor = executor.get_executor() if hasattr(executor, "get_executor") else executor
    futures: dict[Future[Row], int] = {}
    try:
        for position, case in cases.items():
            futures[executor.submit(row_for, case, timeout)] = position
        for future in as_completed(futures):
            yield futures[future], _outcome(future, cases[futures[future]])
    finally:
        for future in futures:
            future.cancel()


def _outcome(future: Future[Row], case: Case) -> Row:
    try:
        return future.result()
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".strip().partition("\n")[0]
        return failed_row(case, f"its worker gave no answer ({cause})")


def _in_pool(cases: Cases, timeout: float, workers: int) -> Finished:
    """A worker that dies takes the pool with it. What was running is then tried again alone."""
    waiting = deque(cases)
    while waiting:
        running: dict[Future[Row], int] = {}
        suspects: list[int] = []
        with _pool(workers) as pool:
            while running or (waiting and not suspects):
                try:
                    while waiting and not suspects and len(running) <= workers:
                        running[pool.submit(row_for, cases[waiting[0]], timeout)] = waiting[0]
                        waiting.popleft()
                except BrokenExecutor:
                    suspects.append(waiting.popleft())
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    position = running.pop(future)
                    if isinstance(future.exception(), BrokenExecutor):
                        suspects.append(position)
                    else:
                        yield position, _outcome(future, cases[position])
        for position in suspects:
            with _pool(1) as pool:
                yield from _on_executor({position: cases[position]}, timeout, pool)


@contextmanager
def _pool(workers: int) -> Iterator[Any]:
    """loky starts fresh interpreters that do not import the caller's script. So the script needs
    no `__main__` guard, and no thread of JAX is caught in a fork."""
    from loky import ProcessPoolExecutor

    # An interrupt is for the caller, which then ends the workers.
    deaf = (signal.SIGINT, signal.SIG_IGN)
    pool = ProcessPoolExecutor(workers, initializer=signal.signal, initargs=deaf, env=_ONE_THREAD)
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    if "ipykernel" not in type(sys.stderr).__module__:
        with progress_bar("comparing") as show:
            yield show
        return
    # A notebook is no terminal, but it can overwrite a line.
    due = time.monotonic() + DELAY_SECONDS
    shown = False

    def count(done: int, total: int) -> None:
        nonlocal due, shown
        if time.monotonic() > due or (shown and done == total):
            print(f"\rcompared {done:,} of {total:,}", end="\n" * (done == total), file=sys.stderr)
            due, shown = time.monotonic() + DELAY_SECONDS / 2, True

    yield count
