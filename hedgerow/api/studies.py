"""Read, check and run studies, and solve problems."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from hedgerow.api import File, Keys
from hedgerow.data.outputs import require_folder
from hedgerow.data.problems import Problem
from hedgerow.data.text import read_toml

if TYPE_CHECKING:
    from hedgerow.pipelines.results import Result


def read_panel(study: Keys) -> xr.Dataset:
    """The study's inputs by zone and year; `attrs["notes"]` says what was dropped and why."""
    from hedgerow.data.study import load_study
    from hedgerow.pipelines.panel import build_panel

    return build_panel(load_study(study))


def check(study: Keys) -> str:
    """Describe what was understood, dropped and found suspect in the inputs. Fits nothing."""
    from hedgerow.data.study import load_study
    from hedgerow.pipelines.check import check_study

    return check_study(load_study(study))


def run(study: Keys, out: File | None = None, *, direct: bool = True) -> "Result":
    """Design and backtest the study's contracts, and write the files to `out` if it is given.

    With `direct=False` the same stages run as a Prefect flow.
    """
    from hedgerow.data.study import load_study
    from hedgerow.pipelines.run import run_study

    parsed, folder = load_study(study), None if out is None else Path(out)
    if folder is not None:
        require_folder(folder)
    if direct:
        return run_study(parsed, folder)
    from hedgerow.flows.study import run_flow

    return run_flow(parsed, folder)


def solve(problem: Keys) -> dict[str, Any]:
    """Solve a stand-alone problem. The answer is what `hedgerow solve` prints."""
    from hedgerow.pipelines.solve import solve_problem

    if isinstance(problem, Mapping):
        return solve_problem(Problem(dict(problem), "the problem", Path()))
    path = Path(problem)
    return solve_problem(Problem(read_toml(path), str(path), path.parent))
