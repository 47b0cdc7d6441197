"""Sets prtcal up in .venv beside this file, with nothing but Python 3.11 or later, and runs it.

python bootstrap.py test [PYTEST OPTIONS]    runs the tests
python bootstrap.py demo                     any other words go to `prtcal`
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("PRTCAL_VENV") or ROOT / ".venv")
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extras: str) -> None:
    """Does nothing where this pyproject.toml has been installed with these extras."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    done = ENVIRONMENT / f"installed{extras}-{digest[:16]}"
    if done.exists():
        return
    print(f"Installing prtcal in {ENVIRONMENT}. This takes a minute, once.", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "--editable", f".{extras}"], cwd=ROOT, check=True)
    done.touch()


def main(words: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("prtcal needs Python 3.11 or later")
    testing = words[:1] == ["test"]
    try:
        install("[test]" if testing else "")
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"could not install prtcal: {error}")
    command = ["pytest", "-q", "-n", "auto", *words[1:]] if testing else ["daq", *words]
    with subprocess.Popen([PYTHON, "-P", "-m", *command], cwd=ROOT if testing else None) as child:
        while True:
            try:
                return child.wait()
            except KeyboardInterrupt:
                continue  # prtcal has had the Ctrl-C too, and must be left to park its sources


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
