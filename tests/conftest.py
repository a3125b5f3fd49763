import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from hedgerow.data.study.starters import write_demo
from hedgerow.startup import collect_garbage_seldom
from tests.support import SHARED

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
collect_garbage_seldom()


def pytest_addoption(parser):
    parser.addoption(
        "--seeds",
        default="0",
        help="the seeds of tests/invariants and of the fuzzing: one, as 7, or several, as 1-20",
    )


def pytest_configure(config):
    """Keep tests away from the user's state and Prefect server, before anything imports them."""
    home = Path(tempfile.mkdtemp(prefix="hedgerow-tests-"))
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    os.environ.pop("HEDGEROW_REGISTRY", None)
    os.environ["HEDGEROW_HOME"] = str(home)
    os.environ["PREFECT_PROFILES_PATH"] = str(home / "profiles.toml")


def pytest_runtest_setup(item):
    if item.get_closest_marker("realdata") and not (SHARED / "data").is_dir():
        pytest.skip("needs the public data in ../shared, which is not redistributed")


@pytest.fixture
def home(tmp_path, monkeypatch):
    """An empty registry and cache for this test alone."""
    monkeypatch.setenv("HEDGEROW_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture
def demo(tmp_path):
    """The path of the demo's study file, beside its inputs, with two raw designs."""
    path = write_demo(tmp_path / "inputs")
    tables, *designs = path.read_text(encoding="utf-8").split("[[design]]")
    raw = designs[-1].replace('index = "auto"', "components = 5").replace('minimise = "total"', "")
    path.write_text("[[design]]".join([tables, designs[-2], raw]), encoding="utf-8")
    return path
