"""Set up `.venv` in this checkout and run something in it. Needs only Python 3.11 or later.

python3 dev.py test [pytest options]    run the tests
python3 dev.py lint                     run ruff, mypy and the import rule
python3 dev.py bench NAME               run benchmarks/NAME.py
python3 dev.py demo                     anything else goes to the hedgerow command
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
TOOLS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = TOOLS / ("python.exe" if os.name == "nt" else "python")


def install(extra: str) -> None:
    """Install the project at its pinned versions, unless that has been done."""
    pins = (ROOT / "pyproject.toml").read_bytes() + (ROOT / "constraints.txt").read_bytes()
    stamp = VENV / f"installed-{extra}-{hashlib.sha256(pins + bytes(ROOT)).hexdigest()[:16]}"
    if stamp.exists():
        return
    print("Setting up .venv", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    uv = [PYTHON, "-m", "uv", "pip", "install", "--quiet", "--python", PYTHON]
    if sys.dont_write_bytecode:  # Otherwise every run would compile every library again.
        uv.append("--compile-bytecode")
    project = ["--constraint", "constraints.txt", "--editable", f".[{extra}]" if extra else "."]
    # uv is several times faster, but does not read pip's settings for a private index.
    if (run([*pip, "uv"]) or run([*uv, *project])) and run([*pip, *project]):
        sys.exit("The dependencies could not be installed; see the messages above.")
    stamp.touch()


def run(command: list[str | Path]) -> int:
    return subprocess.run(command, cwd=ROOT, check=False).returncode


def main(command: str = "--help", *options: str) -> int:
    if command == "test":
        install("test")
        return run([PYTHON, "-m", "pytest", "--numprocesses=auto", "--maxprocesses=4", *options])
    if command == "lint":
        install("lint")
        checks = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])
        return max(run([TOOLS / tool, *rest]) for tool, *rest in checks)
    if command == "bench":
        if not options:
            sys.exit(__doc__)
        install("bench")
        return run([PYTHON, "-m", f"benchmarks.{options[0]}", *options[1:]])
    install("")
    return subprocess.run([PYTHON, "-m", "hedgerow", command, *options], check=False).returncode


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Hedgerow needs Python 3.11 or later.")
    sys.exit(main(*sys.argv[1:]))
