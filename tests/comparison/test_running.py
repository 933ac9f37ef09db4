"""Processes, executors and progress."""

import io
import os
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

from hessian_cert import compare, register_atom
from hessian_cert.comparison import running
from hessian_cert.comparison.cases import Case
from hessian_cert.expr.atoms import ATOMS

TEXTS = ["x*log(x)", "x^3", "foo(", "log(x)", "x^3"]


def timeless(rows):
    return [row | {"seconds": None} for row in rows]


def expected():
    return timeless(compare(TEXTS, timeout=120, jobs=1))


def test_a_script_with_no_main_guard_that_has_used_jax(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sys, jax.numpy, hessian_cert\n"
        "print('started', float(jax.numpy.ones(2).sum()), flush=True)\n"
        "rows = hessian_cert.compare(['x^2', 'x^3'], timeout=120, jobs=2)\n"
        "print([row['convex'] for row in rows], 'cvxpy' in sys.modules)\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=600)
    # It ran once, and CVXPY was loaded in the workers only.
    assert (done.stdout, done.stderr) == ("started 2.0\n[True, False] False\n", "")


def test_a_worker_that_dies_costs_only_its_own_row(monkeypatch):
    def row_for(case, timeout):
        return os._exit(1) if case.text == "fatal" else {"error": None, "worker": os.getpid()}

    monkeypatch.setattr(running, "row_for", row_for)
    rows = compare(["a", "fatal", "b", "c", "d", "e"], jobs=2)
    assert [bool(row["error"]) for row in rows] == [False, True, False, False, False, False]
    assert os.getpid() not in [row.get("worker") for row in rows]


def test_a_long_list_goes_to_every_core_and_a_short_one_stays_here(monkeypatch):
    pools = []

    @contextmanager
    def pool(workers):
        pools.append(workers)
        with ThreadPoolExecutor(workers) as threads:
            yield threads

    monkeypatch.setattr(running, "_pool", pool)
    monkeypatch.setattr(running, "row_for", lambda case, timeout: {"line": case.line})
    monkeypatch.setattr("loky.cpu_count", lambda: 5)
    compare(["x"] * 3)
    assert [row["line"] for row in compare(["x"] * 100)] == list(range(1, 101))
    assert pools == [5]


def test_threads_give_the_same_rows_and_are_left_running():
    with ThreadPoolExecutor(3) as executor:
        assert timeless(compare(TEXTS, timeout=120, executor=executor)) == expected()
        assert executor.submit(int).result() == 0


def test_a_local_dask_cluster():
    from distributed import Client, LocalCluster

    settings = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=True, **settings) as cluster,
        Client(cluster, timeout=120) as client,
    ):
        assert timeless(compare(TEXTS, timeout=120, executor=client.get_executor())) == expected()
        assert compare(["x^2"], timeout=120, executor=client)[0]["convex"]


class Lost:
    def submit(self, *_):
        future = Future()
        future.set_exception(OSError("the node is gone"))
        return future


def test_a_failing_executor_is_named_in_the_row():
    assert "the node is gone" in compare(["x^2"], executor=Lost())[0]["error"]


def test_a_text_with_a_registered_atom_is_judged_in_this_process():
    register_atom("quartic", lambda x: x**4, curvature="convex")
    try:
        own, other = compare(["quartic(2*x)", "x^2"], timeout=120, executor=Lost())
    finally:
        del ATOMS["quartic"]
    assert (own["dcp"], own["cvxpy_note"]) == (True, "it has no `quartic`")
    assert other["error"]


def test_progress_counts_the_rows(monkeypatch):
    shown = []

    @contextmanager
    def bar(activity):
        yield lambda *counts: shown.append(counts)

    monkeypatch.setattr(running, "progress_bar", bar)
    running.run_cases([Case(1, "", error="a"), Case(2, "", error="b")], 1, None, 1)
    assert shown == [(0, 2), (1, 2), (2, 2)]


def test_progress_in_a_notebook(monkeypatch):
    stream = type("OutStream", (io.StringIO,), {"__module__": "ipykernel.iostream"})()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(running, "DELAY_SECONDS", -1)
    compare([1, 2])
    assert stream.getvalue().endswith("\rcompared 1 of 2\rcompared 2 of 2\n")
