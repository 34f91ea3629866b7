"""Times the first numba compilation, in a new installation with an empty cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.scripts import run_script

ROOT = Path(__file__).parents[1]
# Root can write to read-only folders unless it drops this capability.
_WITHOUT_OVERRIDE = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]


class Compilation(NamedTuple):
    """The compilation times of a new installation, in its first and second process."""

    seconds: float
    run_seconds: float  # the part that a default run needs
    second_seconds: float  # in a second process
    compiled_again: int  # functions that the second process compiled
    is_writable: bool  # whether the process could write to the installation


def time_compilation(read_only: bool) -> Compilation:
    """Install the package in a temporary folder, and run first_run.py there twice."""
    with TemporaryDirectory() as name:
        folder, python = Path(name).resolve(), [sys.executable]
        installed = _install(folder)
        if read_only:
            for path in (installed, *installed.rglob("*")):
                path.chmod(path.stat().st_mode & ~0o222)
            if os.geteuid() == 0 and shutil.which("setpriv"):
                python = [*_WITHOUT_OVERRIDE, *python]
        environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
        environment |= {"PYTHONPATH": str(installed), "HOME": name, "XDG_CACHE_HOME": name}
        first, second = (
            run_script(python, "first_run.py", {}, folder, environment) for _ in range(2)
        )
    if Path(first["package"]).parent != installed:
        raise RuntimeError(f"the process used {first['package']}, and not the new install")
    return Compilation(
        first["seconds"],
        first["run_seconds"],
        second["seconds"],
        second["compiled"],
        first["is_writable"],
    )


def _install(folder: Path) -> Path:
    """Install from a copy of the source, so that no stale build file gets into the wheel."""
    source, installed = folder / "source", folder / "installed"
    for name in ("marketsim", "agents", "grids", "scenarios"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    flags = [
        "--quiet",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--disable-pip-version-check",
    ]
    pip = [sys.executable, "-m", "pip", "install", *flags, "--root-user-action=ignore"]
    subprocess.run([*pip, "--target", installed, source], check=True)
    return installed
