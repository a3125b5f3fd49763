"""Design, backtest and settle weather-index crop insurance.

A study names your yields and weather, and lists designs: the ways in which to make a contract. It
is a TOML file, or a dict with the same keys. Hedgerow fits and prices a contract for each design,
and backtests it on years that the fit did not see. A contract then pays from the weather alone.

Use `help()` on any name below for its parameters and an example, as in `help(hedgerow.run)`.
These names are the whole public API. The modules under `hedgerow` may change.

Studies
    run            Design, price, backtest and store the contracts of a study.
    check          Describe a study's inputs, and any faults in them.
    read_panel     Read a study's inputs into an xarray Dataset.
    explore        Try other terms for a contract on a local web page.
    serve          Run studies again and again, on their schedules.
    fetch          Download public yields and weather.
    solve          Apply one method to a stand-alone problem, with no study.
    Result, RegionalResult
                   What `run` returns: tables, contracts, charts and comparisons.

Contracts
    settle         Compute the payouts of finished seasons.
    outlook        Estimate the payout of a season that has not ended.
    load_contract  Read a contract file into a `Contract`.
    contracts      The registry of stored contracts: list, show, load, diff, promote, export.

Risk measures
    var, cvar, evar, distorted

Your own design
    Design, TrainingData, Proposal

Errors
    HedgerowError, InputError, InfeasibleError, SolverError

Notes
-----
Progress and warnings go to the logger named "hedgerow". The registry and the cache are in the
folder that the environment variable HEDGEROW_HOME names, by default ~/.hedgerow. Each name is
imported when it is first used, so that the command line starts quickly.

Examples
--------
The shell command `hedgerow demo` writes a simulated study and its results into the folder
hedgerow-demo. After it has been run in the current folder:

>>> import hedgerow
>>> result = hedgerow.run("hedgerow-demo/inputs/study.toml", store=False)
>>> result.table.loc["cvar", "verdict"]
'helps'
>>> weather = "hedgerow-demo/inputs/weather.csv"
>>> paid = hedgerow.settle(result.contracts["cvar"], weather, year=2024)
>>> round(paid["payout"].mean())  # In $/ha, as a mean over the zones.
230
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hedgerow.errors import HedgerowError, InfeasibleError, InputError, SolverError
from hedgerow.version import __version__

if TYPE_CHECKING:
    from hedgerow.api import registry as contracts
    from hedgerow.api.exploring import explore
    from hedgerow.api.outlooks import outlook
    from hedgerow.api.settlement import settle
    from hedgerow.api.studies import check, read_panel, run, serve, solve
    from hedgerow.data.storage.contract_files import load_contract
    from hedgerow.jobs.results import RegionalResult, Result
    from hedgerow.models.contracts.contract import Contract
    from hedgerow.models.designs.plugins.public import Design, Proposal, TrainingData
    from hedgerow.models.risk.tails import cvar, distorted, evar, var
    from hedgerow.pipelines.fetch import fetch

__all__ = [
    "Contract",
    "Design",
    "HedgerowError",
    "InfeasibleError",
    "InputError",
    "Proposal",
    "RegionalResult",
    "Result",
    "SolverError",
    "TrainingData",
    "__version__",
    "check",
    "contracts",
    "cvar",
    "distorted",
    "evar",
    "explore",
    "fetch",
    "load_contract",
    "outlook",
    "read_panel",
    "run",
    "serve",
    "settle",
    "solve",
    "var",
]

_ELSEWHERE = {
    "Contract": "models.contracts.contract",
    "Result": "jobs.results",
    "RegionalResult": "jobs.results",
    "settle": "api.settlement",
    "outlook": "api.outlooks",
    "explore": "api.exploring",
    "fetch": "pipelines.fetch",
    "load_contract": "data.storage.contract_files",
    **dict.fromkeys(("Design", "Proposal", "TrainingData"), "models.designs.plugins.public"),
    **dict.fromkeys(("cvar", "distorted", "evar", "var"), "models.risk.tails"),
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'hedgerow' has no attribute {name!r}")
    if name == "contracts":
        return import_module("hedgerow.api.registry")
    return getattr(import_module(f"hedgerow.{_ELSEWHERE.get(name, 'api.studies')}"), name)


def __dir__() -> list[str]:
    return __all__
