"""Sets prtcal up in .venv beside this file, with nothing but Python 3.11 or later, and runs it.

python bootstrap.py test [PYTEST OPTIONS]    runs the tests
python bootstrap.py bundle DIR [OPTIONS]     makes a folder that installs with no network
python bootstrap.py demo                     any other words go to `prtcal`
"""

import argparse
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("PRTCAL_VENV") or ROOT / ".venv")
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
BUNDLE_FILE = "bundle.json"
THIS_PYTHON = "{}.{}".format(*sys.version_info)
_QUIET = ["--quiet", "--disable-pip-version-check"]

# For each system: its name in sysconfig, its wheels' tags and its environment markers (PEP 508).
SYSTEMS = {
    "windows": (
        "win-amd64",
        ["win_amd64"],
        dict(
            os_name="nt", sys_platform="win32", platform_system="Windows", platform_machine="AMD64"
        ),
    ),
    "linux": (
        "linux-x86_64",
        ["manylinux2014_x86_64", *(f"manylinux_2_{glibc}_x86_64" for glibc in range(17, 29))],
        dict(
            os_name="posix",
            sys_platform="linux",
            platform_system="Linux",
            platform_machine="x86_64",
        ),
    ),
}
# pip's --platform chooses wheels for the target, but judges markers by the machine that it runs
# on, and has no option for them. `download` would then miss what only the target needs.
_PIP_FOR_TARGET = """
import json, runpy, sys
from pip._vendor.packaging import markers
target = {**markers.default_environment(), **json.loads(sys.argv.pop(1))}
markers.default_environment = target.copy
runpy.run_module("pip", run_name="__main__")
"""


def install(extras: str) -> None:
    """Does nothing where this pyproject.toml, or this bundle, has been installed already."""
    bundled = (ROOT / BUNDLE_FILE).exists()
    described = (ROOT / (BUNDLE_FILE if bundled else "pyproject.toml")).read_bytes()
    digest = hashlib.sha256(described + bytes(ROOT)).hexdigest()
    done = ENVIRONMENT / f"installed{extras}-{digest[:16]}"
    if done.exists():
        return
    what = _bundled(json.loads(described)) if bundled else ["--editable", f".{extras}"]
    print(f"Installing prtcal in {ENVIRONMENT}. This takes a minute, once.", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    subprocess.run([PYTHON, "-m", "pip", "install", *_QUIET, *what], cwd=ROOT, check=True)
    done.touch()


def _bundled(bundle: dict) -> "list[str]":
    """pip's arguments, once the bundle is known to be whole and to be for this Python."""
    here = f"Python {THIS_PYTHON} on {sysconfig.get_platform()}"
    if here != (wanted := f"Python {bundle['python']} on {bundle['platform']}"):
        sys.exit(f"this bundle is for {wanted}, but this is {here}; use that, or make another")
    for name, digest in bundle["wheels"].items():
        if not (wheel := ROOT / "wheels" / name).is_file() or _digest(wheel) != digest:
            sys.exit(f"{wheel} is missing or damaged; copy the bundle again")
    # A newer bundle may be copied over an older one.
    return ["--no-index", "--force-reinstall", *(f"wheels/{name}" for name in bundle["wheels"])]


def make_bundle(words: "list[str]") -> None:
    parser = argparse.ArgumentParser(
        prog="python bootstrap.py bundle", description="Make a folder that installs offline."
    )
    parser.add_argument("folder", type=Path, metavar="DIR", help="a new folder")
    parser.add_argument("--for", dest="system", choices=SYSTEMS, help="default: as this machine")
    parser.add_argument("--python", default=THIS_PYTHON, help="the Python there, such as 3.12")
    asked = parser.parse_args(words)
    if not re.fullmatch(r"3\.(1[1-9]|[2-9]\d)", asked.python):
        parser.error(f"--python is 3.11 or later, written as 3.12, but found {asked.python!r}")
    folder = asked.folder.resolve()
    if folder.exists():
        parser.error(f"{asked.folder} exists already; name a new folder")
    folder.parent.mkdir(parents=True, exist_ok=True)
    # Made beside its place, so that it appears whole or not at all.
    with tempfile.TemporaryDirectory(dir=folder.parent) as work:
        tools, draft = Path(work, "tools"), Path(work, "bundle")
        venv.create(tools, with_pip=True)
        python, wheels = tools / PYTHON.relative_to(ENVIRONMENT), draft / "wheels"
        build = ["-m", "pip", "wheel", *_QUIET, "--no-deps", "--wheel-dir", wheels, ROOT]
        subprocess.run([python, *build], check=True)
        download(python, next(wheels.iterdir()), wheels, asked.system, asked.python)
        platform = SYSTEMS[asked.system][0] if asked.system else sysconfig.get_platform()
        digests = {wheel.name: _digest(wheel) for wheel in sorted(wheels.iterdir())}
        bundle = {"platform": platform, "python": asked.python, "wheels": digests}
        (draft / BUNDLE_FILE).write_text(json.dumps(bundle, indent=2), encoding="utf-8")
        for name in ("bootstrap.py", "README.md", "LICENSE"):
            shutil.copyfile(ROOT / name, draft / name)
        shutil.copytree(ROOT / "docs", draft / "docs")
        draft.rename(folder)
    print(f"Copy {folder} to a PC with Python {asked.python} ({platform}). In it, run:")
    print("  python bootstrap.py demo")


def download(python: Path, wheel: Path, folder: Path, system: "str | None", version: str) -> None:
    """Every wheel that `wheel` needs on the target, and none that only this machine would."""
    _, tags, markers = SYSTEMS[system] if system else ("", [], {})
    markers = {**markers, "python_version": version, "python_full_version": f"{version}.0"}
    pip = [python, "-c", _PIP_FOR_TARGET, json.dumps(markers), "download", *_QUIET]
    target = ["--only-binary=:all:", "--python-version", version]
    target += [f"--platform={tag}" for tag in tags]
    subprocess.run([*pip, *target, "--dest", folder, wheel], check=True)


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def main(words: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("prtcal needs Python 3.11 or later")
    testing, bundling = words[:1] == ["test"], words[:1] == ["bundle"]
    if (testing or bundling) and (ROOT / BUNDLE_FILE).exists():
        sys.exit(f"this is a bundle; `{words[0]}` needs a copy of prtcal's source")
    try:
        if bundling:
            make_bundle(words[1:])
            return 0
        install("[test]" if testing else "")
    except (OSError, subprocess.CalledProcessError) as error:
        problem = error if isinstance(error, OSError) else "pip failed, as it says above"
        sys.exit(f"could not {'bundle' if bundling else 'install'} prtcal: {problem}")
    tests = ["pytest", "-q", "-n", "auto", "--dist", "worksteal"]
    command = [*tests, *words[1:]] if testing else ["daq", *words]
    with subprocess.Popen([PYTHON, "-P", "-m", *command], cwd=ROOT if testing else None) as child:
        while True:
            try:
                return child.wait()
            except KeyboardInterrupt:
                continue  # prtcal has had the Ctrl-C too, and must be left to park its sources


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
