import io
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from hessian_cert import __version__
from hessian_cert.cli import main

ROOT = Path(__file__).resolve().parent.parent
COMMAND = [sys.executable, "-m", "hessian_cert"]


@pytest.fixture
def run(capsys):
    return lambda *arguments: (main([str(each) for each in arguments]), *capsys.readouterr())


@pytest.mark.parametrize(
    ("arguments", "code", "start"),
    [
        (["x*log(x)"], 0, "convex    "),
        (["x^3"], 1, "not convex    "),
        (["x^3", "--timeout", "0"], 3, "unknown    "),
        (["-log(x)"], 0, "convex"),
        (["-x^2", "--proof"], 1, "not convex"),
        (["-f*log(x)", "--assume", "f > 0"], 0, "convex"),
        (["-h*log(x)", "--assume=h > 0"], 0, "convex"),
        (["--", "-sqrt(x)"], 0, "convex"),
        (["--assume", "-1<=x", "x*exp(x)"], 0, "convex"),
        (["--wrt", "x", "x*y"], 0, "convex"),
        (["--wrt", "x", "x*y", "--wrt", "y"], 1, "not convex"),
    ],
)
def test_exit_codes(run, arguments, code, start):
    found, out, err = run(*arguments)
    assert (found, err) == (code, "")
    assert out.startswith(start)
    assert "\x1b" not in out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["lgo(x)"], "did you mean `log`?\n  lgo(x)\n  ^^^"),
        ([], "nothing to certify"),
        (["x^2", "+", "y^2"], "double quotes"),
        (["x^2", "--prof"], "--prof"),
        (["x^2", "--tol", "small"], "not a number"),
        (["x^2", "--timeout", "-1"], "`timeout`"),
        (["-f", "no such file"], "cannot read"),
        (["x^2", "-f", "file"], "not both"),
        (["check"], "FILE"),
    ],
)
def test_bad_input(run, arguments, cause):
    code, out, err = run(*arguments)
    assert (code, out) == (2, "")
    assert err.startswith("error: ")
    assert cause in err


def test_errors_as_json(run):
    code, out, _ = run("--json", "lgo(x)")
    assert code == 2
    assert json.loads(out)["error"]["span"] == [0, 3]


def test_files_and_standard_input(run, tmp_path, monkeypatch):
    content = "r = A*x - b\r\nr'*r  # least squares\r\n".encode("utf-16")
    file = tmp_path / "model.txt"
    file.write_bytes(content)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert run("-f", file) == run("-") == run("r = A*x - b; r'*r")
    assert "-f" in run(file)[2]


def test_check(run, tmp_path):
    file = tmp_path / "proof.json"
    answer = run("--json", "x*exp(x), x >= 0")[1]
    for text in (answer, json.dumps(json.loads(answer)["certificate"])):
        file.write_text(text)
        code, out, _ = run("check", file)
        assert (code, out.split()[:3]) == (0, ["valid:", "convex", "x*exp(x)"])
    file.write_text(answer.replace("x >= 0", "x >= -3"))
    code, out, err = run("check", file)
    assert (code, out) == (1, "")
    assert "step " in err
    file.write_text(answer[:50])
    assert run("check", file)[0] == 2


def test_the_proof_shows_the_hessian_and_the_assumptions_once(run):
    _, out, _ = run("--proof", "x*exp(x), x >= 0")
    proof = out.partition("\n\n")[2]
    assert proof.count("Throughout, x >= 0.") == 1
    assert "Hessian in x: " in proof
    assert " 1. " in proof


def test_version(capsys):
    with pytest.raises(SystemExit) as stop:
        main(["--version"])
    assert (stop.value.code, capsys.readouterr().out) == (0, f"hessian-cert {__version__}\n")


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(("no_colour", "coloured"), [("", True), ("1", False)])
def test_colour_on_a_terminal_leaves_the_text_alone(monkeypatch, no_colour, coloured):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("NO_COLOR", no_colour)
    monkeypatch.setattr(sys, "stdout", terminal := Terminal())
    assert main(["norm([red; x])"]) == 0
    assert ("\x1b[" in terminal.getvalue()) == coloured
    assert "[red; x]" in terminal.getvalue()


@pytest.mark.parametrize("text", ["x^2 \x1b[2J", "x^2 # \x1b]0;title\x07", "norm(x, '\x1b[2J')"])
def test_escape_codes_in_the_input_stay_text(run, text):
    _, out, err = run(text)
    assert out + err
    assert "\x1b" not in out + err


@pytest.mark.parametrize(("fault", "code"), [(KeyboardInterrupt, 130), (ZeroDivisionError, 3)])
def test_an_interruption_or_a_fault_is_no_verdict(run, monkeypatch, fault, code):
    def fail(*arguments, **keywords):
        raise fault

    monkeypatch.setattr("hessian_cert.api.certify", fail)
    found, out, err = run("x^2")
    assert (found, out, bool(err)) == (code, "", fault is not KeyboardInterrupt)


def test_a_console_that_is_not_utf8():
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*COMMAND, "θ·log(θ)"], cwd=ROOT, env=environment, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert done.stdout.startswith(b"convex")


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "x^2"], cwd=ROOT, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_an_interrupt_that_python_drops_still_ends_the_command(run, monkeypatch):
    class Dropping:
        def __del__(self):
            raise KeyboardInterrupt

    def work(*_, **__):
        Dropping()
        for _ in range(3000):
            time.sleep(0.01)

    monkeypatch.setattr("hessian_cert.api.certify", work)
    # A shell starts a background job with the signal ignored.
    former = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert run("x^2") == (130, "", "")
    finally:
        signal.signal(signal.SIGINT, former)


def test_check_finds_the_geodesic_certificate_of_an_answer(run, tmp_path):
    _, answer, _ = run("--json", "--timeout", "60", "logdet(X)^2, X: spd")
    (tmp_path / "answer.json").write_text(answer)
    code, out, _ = run("--json", "check", str(tmp_path / "answer.json"))
    assert (code, json.loads(out)["claim"]) == (0, "geodesically convex")
    (tmp_path / "answer.json").write_text(json.dumps(json.loads(answer) | {"convex": True}))
    assert run("check", str(tmp_path / "answer.json"))[0] == 1
