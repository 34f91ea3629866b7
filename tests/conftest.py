import os
from pathlib import Path

import pytest

import marketsim


@pytest.fixture(scope="session")
def shared():
    """Reference cases and public data, which are kept beside the checkout and not in it."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "cases").is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no reference data in {folder}")
    return folder


@pytest.fixture(scope="session")
def demo():
    return marketsim.run("demo")
