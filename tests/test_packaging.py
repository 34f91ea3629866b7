import shutil
import subprocess
import sys
import zipfile

from tests.paths import ROOT

FOLDERS = {
    "marketsim": "marketsim",
    **{name: f"marketsim/{name}" for name in ("agents", "grids", "scenarios")},
}


def test_the_wheel_holds_every_source_and_data_file(tmp_path):
    for name in FOLDERS:
        shutil.copytree(
            ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__", ".*")
        )
    wanted = {
        f"{installed}/{path.relative_to(tmp_path / name).as_posix()}"
        for name, installed in FOLDERS.items()
        for path in (tmp_path / name).rglob("*.*")
    }
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation"], cwd=tmp_path, check=True
    )
    with zipfile.ZipFile(next((tmp_path / "dist").glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info" not in name} == wanted
