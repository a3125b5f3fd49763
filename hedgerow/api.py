"""What the command line does, for Python. Exported by the package itself."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from hedgerow.data.contracts import load_contract
from hedgerow.data.outputs import require_folder
from hedgerow.data.problems import Problem
from hedgerow.data.text import read_toml
from hedgerow.models.contract import Contract
from hedgerow.pipelines.settle import observe, settle_contract

if TYPE_CHECKING:
    from hedgerow.pipelines.results import Result

File = str | PathLike[str]
Keys = File | Mapping[str, Any]
"""A TOML file, or its keys as a dict, in which a DataFrame can stand for any path."""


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


def settle(
    contract: Contract | File,
    weather: File | pd.DataFrame | Sequence[File | pd.DataFrame],
    *,
    year: int | None = None,
) -> pd.DataFrame:
    """`zone, year, payout` for every complete season in the weather, or only for `year`."""
    terms = contract if isinstance(contract, Contract) else load_contract(contract)
    several: Sequence[Any] = weather if isinstance(weather, list | tuple) else [weather]
    sources = [each if isinstance(each, pd.DataFrame) else Path(each) for each in several]
    return settle_contract(terms, observe(terms, sources, year))


def solve(problem: Keys) -> dict[str, Any]:
    """Solve a stand-alone problem. The answer is what `hedgerow solve` prints."""
    from hedgerow.pipelines.solve import solve_problem

    if isinstance(problem, Mapping):
        return solve_problem(Problem(dict(problem), "the problem", Path()))
    path = Path(problem)
    return solve_problem(Problem(read_toml(path), str(path), path.parent))
