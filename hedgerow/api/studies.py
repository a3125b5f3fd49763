"""Read, check, run and serve studies, and solve problems."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from hedgerow.api import File, Keys
from hedgerow.data.storage.outputs import require_folder
from hedgerow.data.storage.schedule_status import runs_folder
from hedgerow.data.storage.stage_cache import StageCache
from hedgerow.data.study.problem_file import Problem
from hedgerow.data.study.study_file import StudyFile
from hedgerow.data.tables.text import read_toml
from hedgerow.errors import DescribedInputError, InputError
from hedgerow.jobs.regions import run_study, worker_count
from hedgerow.jobs.results import RegionalResult, Result
from hedgerow.pipelines.dry_run import dry_run
from hedgerow.pipelines.ingest.inputs import Inputs
from hedgerow.pipelines.ingest.panel import build_panel
from hedgerow.pipelines.ingest.regions import inputs_by_region
from hedgerow.pipelines.problems.solve import solve_problem
from hedgerow.pipelines.workers import Workers, processes
from hedgerow.presentation.check import check_study


def read_panel(study: Keys, *, region: str | None = None) -> xr.Dataset:
    """Read a study's inputs into one dataset, by zone and year.

    Nothing is fitted, so the study needs no design.

    Parameters
    ----------
    study : str, path or dict
        The path of a study's TOML file, or a dict with the same keys. Paths in a file are relative
        to the file's folder. In a dict they are relative to the current folder, and a DataFrame
        can take the place of a table's path.
    region : str, optional
        The region to read. It is required if the study has `[regions]`, and refused otherwise.

    Returns
    -------
    xarray.Dataset
        The data as observed, with no trend removed. A missing value is NaN. The variables are:

        - `yield` or `loss` (zone, year): in the unit of `[yields]` or `[losses]`. A study that has
          neither gets a `loss` that is all NaN.
        - `weather` (zone, year, reading): a reading is one number taken from a season's weather,
          such as `rain_mm_m07`, the total rain of July. `check` lists them with their units.
        - `price` and `deflator` (year), and `shape` (zone): only if the study has them.

        Other variables are for Hedgerow's own use. `attrs["notes"]` is a list of sentences that
        say what was dropped or assumed, and why.

    Raises
    ------
    InputError
        If a key or an input file is wrong, or `region` is missing or unknown.

    Examples
    --------
    After `hedgerow demo` has been run in the current folder:

    >>> import hedgerow
    >>> panel = hedgerow.read_panel("hedgerow-demo/inputs/study.toml")
    >>> panel["yield"].shape  # Zones by years.
    (12, 50)
    >>> float(panel["weather"].sel(zone="SIM-01", year=1975, reading="rain_mm_m05"))
    62.2
    """
    source = replace(StudyFile.load(study), needs_design=False)
    if source.regions is not None and region is None:
        raise InputError(f"{source.place} has [regions]. Choose one with region.")
    return next(inputs_by_region(source, region, lambda each: Inputs(build_panel(each))))[1].panel


def check(study: Keys) -> str:
    """Read a study's inputs and describe them, without fitting a contract.

    Use it before `run`, to see whether Hedgerow understood your files.

    Parameters
    ----------
    study : str, path or dict
        The path of a study's TOML file, or a dict with the same keys. Paths in a file are relative
        to the file's folder. In a dict they are relative to the current folder, and a DataFrame
        can take the place of a table's path.

    Returns
    -------
    str
        The text that `hedgerow check` prints. It gives the zones, years, units, weather readings
        and test years, then each table's columns and first rows as they were understood, then
        what was dropped or assumed, and then any values that look wrong.
        A study with `[regions]` gets one description for each region.

    Raises
    ------
    InputError
        If a key or an input file is wrong. If the inputs can be read but `run` would stop on them,
        the message first says why, and then gives the description.

    Examples
    --------
    After `hedgerow demo` has been run in the current folder:

    >>> import hedgerow
    >>> print(hedgerow.check("hedgerow-demo/inputs/study.toml"))  # doctest: +ELLIPSIS
    Study Simulated demo region
      zones: 12 (SIM-01, SIM-02, SIM-03, SIM-04 and 8 more)
      yield: 600 values in 1975-2024 (100% complete), from 3.53 to 9.21; in t/ha
      season: 05-01 to 09-30
    ...
    """
    source, descriptions, faults = StudyFile.load(study), [], []
    for each, inputs in inputs_by_region(source, None, Inputs.read):
        found = dry_run(each, inputs)
        descriptions.append(check_study(each, found.panel, found.covers, inputs.understood))
        place = f"{each.name}: " if source.regions else ""
        faults += [place + fault for fault in found.faults]
    if faults:
        raise DescribedInputError("\n\n".join(["\n".join(faults), *descriptions]))
    return "\n\n".join(descriptions)


def run(
    study: Keys,
    out: File | None = None,
    *,
    direct: bool = True,
    region: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    store: bool = True,
) -> Result | RegionalResult:
    """Design, price, backtest and store the contracts of a study.

    For each design, the final contract is fitted on all years. The backtest fits the same design
    on fewer years, and settles it on years that this fit did not see.

    Parameters
    ----------
    study : str, path or dict
        The path of a study's TOML file, or a dict with the same keys. Paths in a file are relative
        to the file's folder. In a dict they are relative to the current folder, and a DataFrame
        can take the place of a table's path.
    out : str or path, optional
        The folder for the report, contract files, workbooks and CSV tables. It is created if
        needed. By default these files are not written.
    direct : bool, default True
        If True, run without Prefect. If False, run the same stages as a Prefect flow, which is
        the default of the command `hedgerow run`. The results are the same.
    region : str, optional
        Run only this one of the study's `[regions]`. By default all are run.
    workers : int, optional
        The number of processes to use on this machine. The default is 1, or one for each core if
        the study has `[regions]`.
    scheduler : str, optional
        The address of a Dask scheduler on whose cluster to fit, such as "tcp://host:8786". It
        needs `direct=False` and the `dask` extra, and cannot be used with `workers`.
    cache : bool, default True
        If True, reuse the stages of earlier runs that had the same code, settings and data. If
        False, compute every stage again. New results are saved in the cache in both cases.
    store : bool, default True
        If True, store the contracts in the registry (see `hedgerow.contracts`). If False, the
        registry is not read, written or created, and the contracts have no version number.

    Returns
    -------
    Result or RegionalResult
        A `Result` holds the contracts, the backtest and the charts. Start with its `table`.
        A study with `[regions]` gives a `RegionalResult`, unless `region` chooses one. There, a
        region that fails raises no error: look in `failures`.

    Raises
    ------
    InputError
        If an argument, a key or an input file is wrong.
    InfeasibleError
        If a design has no final contract that meets its limits.
    SolverError
        If a solver finds no answer for a final contract.

    Examples
    --------
    After `hedgerow demo` has been run in the current folder:

    >>> import hedgerow
    >>> study = {
    ...     "yields": "hedgerow-demo/inputs/yields.csv",
    ...     "weather": "hedgerow-demo/inputs/weather.csv",
    ...     "season": {"start": "05-01", "end": "09-30"},
    ...     "pricing": {"loading": 0.2},
    ...     "backtest": {"refit_every": 10},
    ...     "design": [{"name": "baseline", "method": "quantile-regression"}],
    ... }
    >>> result = hedgerow.run(study, store=False)
    >>> result.table[["zones_covered", "cvar95_cut", "verdict"]].round(2)
              zones_covered  cvar95_cut verdict
    design
    baseline             12        0.16   helps
    """
    source, folder = StudyFile.load(study), None if out is None else Path(out)
    source.validate()
    if folder is not None:
        require_folder(folder)
    if scheduler is not None and (direct or workers):
        raise InputError("a Dask scheduler is used through Prefect. Drop --direct and --workers.")
    job = partial(run_study, source, folder, region, StageCache(cache), store=store)
    count = worker_count(source, workers)
    if direct:
        with processes(count) as pool:
            return job(Workers(anywhere=pool, count=count))
    from hedgerow.flows.study import run_flow

    return run_flow(source.name, job, count, scheduler)


def serve(
    studies: File | Sequence[File],
    out: File | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> None:
    """Run studies on their schedules, until interrupted with Ctrl-C.

    At each time in a study's `[schedule]`, Hedgerow reads the study file again, makes the downloads
    that it lists, and runs it. `[schedule.outlook]` refreshes the outlook of its promoted contracts
    in the same way. Runs take place one at a time, through Prefect. If no Prefect server is
    configured, a local one is started. A run that fails is logged, and the schedules go on.

    A run that was missed or cut off while this was not running is made once at the start. The
    file `out/<name>/status.json` tells a monitor whether each study's last run succeeded.

    Parameters
    ----------
    studies : str or path, or a list of them
        The study files. Each needs a `[schedule]` and a `name` that no other has. A dict cannot
        be used.
    out : str or path, optional
        The folder for results. Each study writes into `out/<name>`. The default is the folder
        `runs` in HEDGEROW_HOME.
    workers : int, optional
        The number of processes to use on this machine. The default is 1, or one for each core if
        the study has `[regions]`.
    scheduler : str, optional
        The address of a Dask scheduler on whose cluster to fit, such as "tcp://host:8786". It
        needs the `dask` extra. By default the fits run on this machine.

    Raises
    ------
    InputError
        If a study file is wrong or has no valid `[schedule]`, or two studies have the same name.
        Also if a study is being served already.

    Examples
    --------
    To run a study at 06:00 on every 1 March, add this to its file, here north.toml::

        [schedule]
        cron = "0 6 1 3 *"

    >>> import hedgerow
    >>> hedgerow.serve(["north.toml"], out="runs", workers=2)  # doctest: +SKIP
    """
    from hedgerow.flows.schedules import serve_studies

    several: Sequence[Any] = studies if isinstance(studies, list | tuple) else [studies]
    folder = runs_folder(out)
    require_folder(folder)
    serve_studies([Path(study) for study in several], folder, workers, scheduler)


def solve(problem: Keys) -> dict[str, Any]:
    """Apply one method to a stand-alone problem.

    A problem gives a method's settings and its data, such as a table of scenarios. Unlike a study,
    it has no trend removal and no backtest, and nothing is stored.

    Parameters
    ----------
    problem : str, path or dict
        The path of a problem's TOML file, or a dict with the same keys. The key `method` names the
        method, whose page in docs/methods lists the other keys. Most design methods need
        `scenarios`: a table with a column `loss` and one or more columns of weather, and optionally
        `zone`, `scenario` and `weight`. Paths in a file are relative to the file's folder. In a
        dict they are relative to the current folder, and a DataFrame can take the place of a path.

    Returns
    -------
    dict
        The answer, in types that JSON can hold. It has the key `method`. The other keys depend on
        the method, and are listed on its page. Amounts are in the unit of the losses given.
        `hedgerow solve` prints the same, and adds the file's name as `problem`.

    Raises
    ------
    InputError
        If a key or a table is wrong.
    InfeasibleError
        If no contract meets the problem's limits.
    SolverError
        If the solver finds no answer.

    Examples
    --------
    Two of eight equally likely seasons are dry, and have a loss of 100. Find the contract on rain
    that gives the lowest CVaR at 75%, when the premium is 1.2 times the expected payout:

    >>> import pandas as pd
    >>> import hedgerow
    >>> seasons = pd.DataFrame({"rain": [90, 80, 70, 20] * 2, "loss": [0, 0, 0, 100] * 2})
    >>> keys = {"method": "cvar-lp", "index": "rain", "level": 0.75, "loading": 0.2}
    >>> answer = hedgerow.solve({**keys, "scenarios": seasons})
    >>> round(answer["premium"])
    30
    >>> round(answer["uninsured"]), round(answer["risk"])  # The CVaR without and with cover.
    (100, 30)
    """
    if isinstance(problem, Mapping):
        return solve_problem(Problem(dict(problem), "the problem", Path()))
    path = Path(problem)
    return solve_problem(Problem(read_toml(path), str(path), path.parent))
