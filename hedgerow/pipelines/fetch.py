"""Download public data into a folder; for a US state and crop, with a study that runs on it."""

import json
import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from hedgerow.data.fetch import services
from hedgerow.data.fetch.client import connect
from hedgerow.data.fetch.states import find_state
from hedgerow.data.storage.outputs import json_text, require_folder, write_files
from hedgerow.errors import InputError, listing, suggestion

log = logging.getLogger(__name__)

Kind = Literal["us", "nass", "nclimdiv", "power"]
_NEEDS = {
    "us": ("state", "crop"),
    "nass": ("state", "crop"),
    "nclimdiv": ("state",),
    "power": ("points",),
}
_FIRST_YEAR = 1950
_ENOUGH_YEARS = 15
_LATE_YEARS = 2
"""A series that ends this much before the latest is still taken to be kept up."""
_PARAMETERS = ("PRECTOTCORR", "T2M_MAX", "T2M_MIN")
_STUDY = """\
# `hedgerow check study.toml` shows how the files are understood, and
# `hedgerow run study.toml --out results` designs and backtests the contracts.
name = {name}

[yields]
path = "yields.json"
{items}
[weather]
path = ["climdiv-pcpn.txt", "climdiv-tmax.txt", "climdiv-tmin.txt"]
provider = "NOAA NCEI"
product = "nClimDiv counties"
version = "{release}"
status = "preliminary"    # the last two years are revised

# A guess. Set it to the crop's own season in this state.
[season]
start = "{start}"
end = "{end}"

[pricing]
loading = 0.2

[backtest]
refit_every = 5

[[design]]
name = "baseline"
method = "quantile-regression"

[[design]]
name = "cvar"
method = "cvar-lp"
index = "auto"
terms = "shared"
minimise = "total"
level = 0.9
"""


def fetch(
    kind: Kind,
    out: str | PathLike[str],
    *,
    state: str = "",
    crop: str = "",
    points: Sequence[tuple[float, float]] = (),
    parameters: Sequence[str] = _PARAMETERS,
    monthly: bool = False,
    first_year: int | None = None,
    last_year: int | None = None,
    refresh: bool = False,
) -> list[Path]:
    """Download public yields or weather into a folder.

    Replies are cached in HEDGEROW_HOME for one day. Dated nClimDiv files do not expire. Yields need
    a free key from https://quickstats.nass.usda.gov/api in the environment variable NASS_API_KEY.

    Parameters
    ----------
    kind : {"us", "nass", "nclimdiv", "power"}
        What to download:

        - "nass": the county yields of one crop in a US state, from USDA Quick Stats.
        - "nclimdiv": the monthly rain and maximum and minimum temperature of a US state's
          counties, from NOAA. Only the 48 contiguous states are available.
        - "us": both of those, and a study file that runs on them. An existing study.toml is kept.
          The season in a new one is a guess, so check it.
        - "power": the weather at points anywhere in the world, from NASA POWER.
    out : str or path
        The folder to write into. It is created if needed.
    state : str, optional
        A US state's name or postal code, such as "Illinois" or "IL". All kinds but "power" need it.
    crop : str, optional
        The crop's name in Quick Stats, such as "corn" or "soybeans". "us" and "nass" need it.
    points : list of (float, float), optional
        The latitude and longitude of each point, in degrees. South and west are negative.
        "power" needs at least one.
    parameters : list of str, default ("PRECTOTCORR", "T2M_MAX", "T2M_MIN")
        For "power", NASA's names of the variables. The default is rain, and maximum and minimum
        temperature.
    monthly : bool, default False
        For "power", download monthly values in place of daily ones. They are made from the daily
        values, up to the last complete month. T2M_MAX and T2M_MIN are then the means of the daily
        maxima and minima.
    first_year : int, optional
        The first year to download. The default is 1950, or 1981 for "power".
    last_year : int, optional
        The last year to download. The default is this year.
    refresh : bool, default False
        If True, download again even if the cache has the reply.

    Returns
    -------
    list of pathlib.Path
        The files that were written. The data keeps each provider's format and units, which a study
        reads directly.

    Raises
    ------
    InputError
        If an argument is wrong or missing, NASS_API_KEY is needed but not set, or the provider has
        no such data.
    HedgerowError
        If the provider cannot be reached, or gives no usable reply.

    Examples
    --------
    With a connection to the internet:

    >>> import hedgerow
    >>> paths = hedgerow.fetch("power", "kenya", points=[(-0.3, 36.1)], first_year=2020)
    >>> [path.name for path in paths]
    ['power-daily_-0.3000_36.1000_1.json']

    With NASS_API_KEY set as well:

    >>> paths = hedgerow.fetch("us", "illinois", state="IL", crop="corn")
    >>> [path.name for path in paths]
    ['yields.json', 'climdiv-pcpn.txt', 'climdiv-tmax.txt', 'climdiv-tmin.txt', 'study.toml']
    """
    if kind not in _NEEDS:
        raise InputError(f"{kind!r} cannot be fetched. {suggestion(kind, _NEEDS)}")
    given = {"state": state, "crop": crop, "points": len(points) and len(parameters)}
    if not all(given[key] for key in _NEEDS[kind]):
        raise InputError(f"fetching {kind} needs {listing(_NEEDS[kind])}.")
    folder, years = Path(out), _years(kind, first_year, last_year)
    require_folder(folder)
    files: dict[str, str | bytes] = {}
    with connect(refresh) as client:
        if kind in ("us", "nass"):
            log.info("Fetching yields from Quick Stats")
            rows = services.nass_yields(client, find_state(state), crop, years)
            files["yields.json"] = json_text({"data": rows}, indent=None)
        if kind in ("us", "nclimdiv"):
            log.info("Fetching weather from nClimDiv")
            weather, release = services.climdiv_weather(client, find_state(state), years)
            files |= {f"climdiv-{element}.txt": text for element, text in weather.items()}
        for point in points if kind == "power" else ():
            log.info("Fetching weather at %g,%g from NASA POWER", *point)
            replies = services.power_weather(client, point, parameters, years, not monthly)
            stem = f"power-{'monthly' if monthly else 'daily'}_{point[0]:.4f}_{point[1]:.4f}"
            files |= {f"{stem}_{number}.json": reply for number, reply in enumerate(replies, 1)}
    if kind == "us" and (folder / "study.toml").exists():
        log.warning("%s is kept as it is. The weather is now %s.", folder / "study.toml", release)
    elif kind == "us":
        files["study.toml"] = _study(f"{find_state(state).name} {crop.lower()}", rows, release)
    write_files(folder, files)
    return [folder / name for name in files]


def _years(kind: Kind, first: int | None, last: int | None) -> range:
    today = date.today().year
    first = first or (services.POWER_FROM if kind == "power" else _FIRST_YEAR)
    last = last or today
    if not 1800 <= first <= last <= today:
        raise InputError(f"{first} to {last} are not past years in order. Correct them.")
    return range(first, last + 1)


@dataclass(frozen=True)
class _Item:
    """A series of Quick Stats, and the years in which some county has a figure."""

    name: str
    years: frozenset[int]
    figures: int

    @property
    def coverage(self) -> str:
        if not self.years:
            return "no figures"
        return f"{len(self.years)} years in {min(self.years)}-{max(self.years)}"


def _items(rows: Sequence[Mapping[str, Any]]) -> list[_Item]:
    """The best first: of those long enough to test on, one that is kept up, with the most years.

    A discontinued series can be the longest, but no contract can be written on it.
    """
    years: dict[str, list[int]] = {row["short_desc"]: [] for row in rows}
    for row in rows:
        is_county = str(row.get("county_ansi", "")).strip() not in ("", "998")
        if is_county and re.search(r"\d", str(row["Value"])):
            years[row["short_desc"]].append(int(row["year"]))
    items = [_Item(name, frozenset(own), len(own)) for name, own in sorted(years.items())]
    enough = min(_ENOUGH_YEARS, max(len(item.years) for item in items) // 2)
    latest = max(max(item.years, default=0) for item in items if len(item.years) >= enough)

    def rank(item: _Item) -> tuple[bool, int, int]:
        is_kept_up = max(item.years, default=0) >= latest - _LATE_YEARS
        return is_kept_up and len(item.years) >= enough, len(item.years), item.figures

    return sorted(items, key=rank, reverse=True)


def _study(name: str, rows: Sequence[Mapping[str, Any]], release: str) -> str:
    item, *others = _items(rows)
    also = f" It lists the other {len(others)}." if others else ""
    log.warning("The study takes %s, with %s.%s", item.name, item.coverage, also)
    start, end = ("10-01", "06-30") if re.search(r"\bWINTER\b", item.name) else ("04-01", "09-30")
    lines = [f"item = {json.dumps(each.name)}    # {each.coverage}\n" for each in (item, *others)]
    return _STUDY.format(
        name=json.dumps(name), items="# ".join(lines), release=release, start=start, end=end
    )
