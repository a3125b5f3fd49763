"""Value a season under way."""

import logging
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from hedgerow import limits
from hedgerow.api import File
from hedgerow.api.settlement import Weather
from hedgerow.data.crops.policies import read_policies
from hedgerow.data.storage.contract_files import load_contract
from hedgerow.data.study.sources import WeatherSource, ZoneSource
from hedgerow.errors import InputError
from hedgerow.jobs.outlook import paths_for, results
from hedgerow.models.contracts.contract import Contract
from hedgerow.pipelines.outlook.season import SeasonOutlook
from hedgerow.pipelines.settlement.statement import policies_of

log = logging.getLogger(__name__)
_NOT_CSV = (".xlsx", ".xls", ".ods", ".parquet", ".json", ".html", ".htm")


def outlook(
    contract: Contract | File,
    weather: Weather | Sequence[Weather],
    *,
    year: int | None = None,
    as_of: date | str | None = None,
    drift: bool = True,
    members: File | pd.DataFrame | Sequence[File | pd.DataFrame] | None = None,
    policies: File | pd.DataFrame | None = None,
    out: File | None = None,
    zones: File | pd.DataFrame | Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Estimate what a weather contract will pay for a season that has not ended.

    The observed weather is kept up to a date. The rest of the season is then filled in with the
    weather of each earlier season in turn. Each season completed in this way is called a member.
    All members are settled, and count equally.

    Parameters
    ----------
    contract : Contract, str or path
        A contract, or the path of its JSON file. It must pay on weather, or reinsure one that does.
    weather : str, path, DataFrame or dict, or a list of them
        The observed weather, in any form that a study can read. A dict holds the keys of a
        study's `[weather]` table. It must include at least three complete earlier seasons.
    year : int, optional
        The year of the season. The default is the season that is in progress on `as_of`, or else
        the next one.
    as_of : datetime.date or str, optional
        The last day of observed weather to use, such as "2025-07-31". Later weather is ignored, so
        a past season can be replayed. The default is today.
    drift : bool, default True
        If True, adjust the earlier seasons for the trend in the climate, as the contract's price
        did. If False, use them as they were observed.
    members : str, path or DataFrame, or a list of them, optional
        An ensemble forecast: one weather table with a column `member`, or a list with one file or
        table for each member. It is used for the days after the observed weather, and earlier
        seasons supply whatever it lacks. By default only earlier seasons are used.
    policies : str, path or DataFrame, optional
        A table of policies, as for `settle`. The result is then by policy, and not by zone.
    out : str or path, optional
        A CSV file to write the table to. A web page is written beside it as `<name>.html`, and
        with `policies` their total as `<name>-portfolio.csv`. By default nothing is written.
    zones : str, path, GeoDataFrame or dict, optional
        The zones' shapes, for the map on that page. A dict holds the keys of a study's `[zones]`
        table, such as `path` and `id`. By default the map shows the cells of the contract's
        weather grid, or else a tile for each zone.

    Returns
    -------
    pandas.DataFrame
        A row for each zone. Amounts are for one unit insured, in the contract's `unit`, such as
        $/ha. The columns are `zone`, `year` and:

        - `locked`: the amount that is owed whatever the weather does next. The other amounts
          include it.
        - `expected`: the mean payout of the members.
        - `chance`: the share of members that pay anything, from 0 to 1.
        - `q05`, `q10`, `q25`, `q50`, `q75`, `q90`, `q95`: percentiles of the payout.
        - `worst`: the largest payout of any member.
        - `members`: the number of members.
        - `observed_to`: the last day of observed weather that was used.
        - `gaps`: the number of values that are missing from the season so far.

        With `policies` there is a row for each policy, and amounts are money for the whole policy.
        `attrs["portfolio"]` is then a dict of figures for all policies together. In it, `expected`
        is the reserve to hold, and `cvar90` and `cvar95` are the means of the worst 10% and 5%.
        `attrs["basis"]` always says in words which data was used.

    Raises
    ------
    InputError
        If an argument or a file is wrong, the contract pays on measured yields or losses, or no
        zone has enough earlier seasons.

    Examples
    --------
    After `hedgerow demo` has been run in the current folder:

    >>> import hedgerow
    >>> contract = "hedgerow-demo/contracts/cvar.json"
    >>> weather = "hedgerow-demo/inputs/weather.csv"
    >>> table = hedgerow.outlook(contract, weather, as_of="2024-07-31")
    >>> table[["zone", "year", "locked", "expected", "q10", "q90", "members"]].head(2).round()
         zone  year  locked  expected    q10    q90  members
    0  SIM-01  2024     0.0     174.0  128.0  249.0       49
    1  SIM-02  2024     0.0     114.0   76.0  160.0       49
    """
    limits.require_year(year)
    day, year = _day(as_of), None if year is None else int(year)
    terms = contract if isinstance(contract, Contract) else load_contract(contract)
    sources = [WeatherSource.parse(each, "weather") for each in _several(weather)]
    ensemble = [] if members is None else _several(members)
    book = None if policies is None else _several(policies)[0]
    shapes = None if zones is None else ZoneSource.parse(_several(zones)[0], "zones")
    if out is not None:
        files = [file for source in sources for file in source.files]
        _check_out(
            Path(out), [*_several(contract), *files, *ensemble, book, shapes and shapes.path]
        )

    season = SeasonOutlook.read(terms, sources, year, day, drift, ensemble)
    listed, notes = None, list[str]()
    if book is not None:
        listed = policies_of(read_policies(book, terms, notes), season.weather.year)
    for note in notes:
        log.warning(note)
    return results(season, listed, None if out is None else Path(out), shapes)


def _day(given: date | str | None) -> date:
    """A datetime loses its time."""
    try:
        day = date.today() if given is None else date.fromisoformat(str(given)[:10])
    except ValueError:
        day = date.min
    if not limits.FIRST_YEAR <= day.year <= limits.LAST_YEAR:
        raise InputError(f"as_of is {given!r}, which is not a date. Write it like 2025-07-31.")
    return day


def _several(given: Any) -> list[Any]:
    """One input or a list of them, as a list, with each file as a path."""
    listed = given if isinstance(given, list | tuple) else [given]
    return [x if isinstance(x, pd.DataFrame | Mapping | Contract) else Path(x) for x in listed]


def _check_out(out: Path, inputs: Sequence[object]) -> None:
    if out.suffix.lower() in _NOT_CSV or not out.name:
        raise InputError(
            f"out is {out}, but that file is CSV. End it in .csv; the page goes beside it."
        )
    taken = {each.resolve() for each in inputs if isinstance(each, Path)}
    for path in paths_for(out).values():
        if path.resolve() in taken:
            raise InputError(f"{path} would be written, but it is an input. Name another file.")
