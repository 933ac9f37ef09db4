"""The wheel holds all that the command needs."""

import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def test_the_command_runs_from_a_wheel_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path / "dist"]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    names = zipfile.ZipFile(wheel).namelist()
    assert "hessian_cert/py.typed" in names
    assert sum(name.endswith(".lark") for name in names) == len(list(ROOT.glob("grammar/*.lark")))

    environment = tmp_path / "venv"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", environment], check=True)
    paths = sysconfig.get_paths("venv", {"base": environment, "platbase": environment})
    scripts = Path(paths["scripts"])
    pip = [sys.executable, "-m", "pip", "--python", environment]
    subprocess.run([*pip, "install", "--quiet", "--no-index", "--no-deps", wheel], check=True)
    # The dependencies come from this environment, after the wheel in the search path.
    Path(paths["purelib"], "dependencies.pth").write_text(sysconfig.get_path("purelib"))

    def run(*command):
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    where = run(scripts / "python", "-c", "import hessian_cert; print(hessian_cert.__file__)")
    assert Path(where.stdout.strip()).resolve().is_relative_to(environment.resolve())
    answer = run(scripts / "certify", "x*log(x)")
    assert (answer.returncode, answer.stdout.split()[0]) == (0, "convex")
