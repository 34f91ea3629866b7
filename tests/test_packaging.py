"""The wheel is complete, and the licence, the citation file and the metadata agree."""

import email
import shutil
import subprocess
import sys
import tomllib
import zipfile

from ruamel.yaml import YAML

from tests.paths import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
FOLDERS = {
    "marketsim": "marketsim",
    **{name: f"marketsim/{name}" for name in ("agents", "grids", "scenarios")},
}


def test_the_wheel_holds_every_source_and_data_file_and_the_licence(tmp_path):
    for name in FOLDERS:
        shutil.copytree(
            ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__", ".*")
        )
    wanted = {
        f"{installed}/{path.relative_to(tmp_path / name).as_posix()}"
        for name, installed in FOLDERS.items()
        for path in (tmp_path / name).rglob("*.*")
    }
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation"], cwd=tmp_path, check=True
    )
    with zipfile.ZipFile(next((tmp_path / "dist").glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info" not in name} == wanted
        info = f"marketsim-{PROJECT['version']}.dist-info"
        assert wheel.read(f"{info}/licenses/LICENSE") == (ROOT / "LICENSE").read_bytes()
        metadata = email.message_from_bytes(wheel.read(f"{info}/METADATA"))
    assert (metadata["License-Expression"], metadata["Author"]) == ("MIT", "the marketsim authors")


def test_the_licence_and_the_citation_agree_with_the_package():
    citation = YAML(typ="safe").load(ROOT / "CITATION.cff")
    for key in ("version", "license", "authors", "keywords"):
        assert citation[key] == PROJECT[key]
    assert (citation["title"], citation["abstract"]) == (PROJECT["name"], PROJECT["description"])
    title, _, notice, *_ = (ROOT / "LICENSE").read_text(encoding="utf-8").splitlines()
    assert title == f"{PROJECT['license']} License"
    assert notice == f"Copyright (c) {PROJECT['authors'][0]['name']}"
