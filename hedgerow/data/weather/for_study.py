"""Read a study's weather, and write down how, so that settlement can do the same."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hedgerow import limits
from hedgerow.data.study.agronomy import Agronomy
from hedgerow.data.study.sources import WeatherSource
from hedgerow.data.tables.cells import UNSTATED, column_key, name_and_unit, zone_key
from hedgerow.data.tables.inherited import headers_of
from hedgerow.data.tables.providers import power
from hedgerow.data.tables.understood import UNREAD, Understood
from hedgerow.data.weather.blocks import Block, assemble, has_decimals, step_of
from hedgerow.data.weather.derivable import Derivable, find_derivable
from hedgerow.data.weather.grids.averages import Averager
from hedgerow.data.weather.grids.cover import CoverHistory
from hedgerow.data.weather.grids.dating import Dating, refuse_unused_keys
from hedgerow.data.weather.grids.files import is_grid
from hedgerow.data.weather.grids.variables import grid_blocks
from hedgerow.data.weather.origins import products_in, sites_of
from hedgerow.data.weather.plan import ReadingRequests, check_zones, plan_readings
from hedgerow.data.weather.record import WeatherRecord
from hedgerow.data.weather.scenes import are_scenes
from hedgerow.data.weather.source_series import SourceSeries, fill_rule
from hedgerow.data.weather.stations import find_stations
from hedgerow.data.weather.tables.reading import open_weather, place_of, table_blocks
from hedgerow.data.weather.totals import assumed_means, check_totals
from hedgerow.data.weather.variables import units
from hedgerow.data.zones.joining import StudyZones
from hedgerow.data.zones.naming import labels_of
from hedgerow.errors import InputError, listing, suggestion
from hedgerow.models.weather.feeds import Cells, Combined, Feed, Variable, WeatherOptions
from hedgerow.models.weather.periods import Series
from hedgerow.models.weather.readings import WeatherSpec
from hedgerow.models.weather.season import Season

_NAMED_FILES = 12


@dataclass(frozen=True)
class StudyWeather:
    readings: xr.DataArray
    """(zone, year, reading), with the reading coordinates `remove_drift` and `private`."""
    spec: WeatherSpec
    """With what is estimated from every season."""
    record: WeatherRecord
    as_read: "SourceWeather"


@dataclass(frozen=True)
class SourceWeather:
    """The sources once they are read, from which other readings can be taken with no file."""

    sources: Sequence[WeatherSource]
    by_source: list[SourceSeries]
    zones: Sequence[str]
    bare: WeatherSpec
    """With no readings."""
    owners: Mapping[str, WeatherSource]
    derivable: Derivable
    agronomic: Sequence[str]
    """The derived variables whose monthly readings all designs are shown."""
    lacking: Mapping[str, set[str]] = field(default_factory=dict)
    """By measured variable, the zones that have no value of it."""
    understood: Sequence[Understood] = ()

    def taken(self, requests: ReadingRequests, notes: list[str]) -> StudyWeather:
        bare, owners, derivable = self.bare, dict(self.owners), self.derivable
        readings, private = plan_readings(
            self.sources, bare.sources, bare.season, requests, derivable, self.agronomic
        )
        check_zones(readings, self.zones, self.lacking, derivable.definitions)
        for given in self.by_source:
            notes += assumed_means(given.feed, given.place, readings)
        notes += _without_agronomy(requests, derivable)
        derived, assumed = derivable.used_by({name for each in readings for name in each.variables})
        if assumed:
            notes.append(
                f"For agronomic readings, {'; '.join(dict.fromkeys(assumed))}. See [agronomy]."
            )
        for name, definition in derived.items():
            owners[name] = owners[definition.of[0]]
        # Copied and not validated, since it has no normals yet.
        planned = bare.model_copy(update={"readings": readings, "derived": derived})
        references = {name: owner.reference for name, owner in owners.items() if owner.reference}
        record = WeatherRecord(
            self.by_source, planned, references, derivable.roles, derivable.temperatures
        )
        spec = record.estimate(unseen=range(0)) if record.needs_estimates else planned
        record.check_normals(spec, notes)
        weather = record.readings(spec)
        if count := int(weather["substituted"].sum()):
            notes.append(
                f"{weather.attrs['place']}: {count} zone-years rest in part on a fallback, a fill "
                "rule, or fewer cells than usual."
            )
        drifts = [owners[reading.variable].remove_drift for reading in readings]
        flags = {"remove_drift": ("reading", drifts), "private": ("reading", private)}
        return StudyWeather(
            weather.drop_vars("substituted").assign_coords(flags), spec, record, self
        )


def _without_agronomy(requests: ReadingRequests, derivable: Derivable) -> Iterator[str]:
    """A note where a design would use agronomic readings, and a variable may be what they lack."""
    roles = derivable.roles
    lacking = [] if "rain" in roles else ["rain"]
    lacking += [] if roles.keys() & {"tmax", "tmin", "tmean"} else ["tmax"]
    taken = {each.variable for each in roles.values()}
    spare = [name for name in derivable.measured if name not in taken]
    if lacking and spare and any(request.variable for request in requests.monthly):
        what = " or ".join("a temperature" if role == "tmax" else role for role in lacking)
        yield (
            f"No variable is recognised as {what}, so the designs go without some agronomic "
            f"readings. If one of {listing(spare)} is, name it in [agronomy], as in "
            f'{lacking[0]} = "its name", and state its unit.'
        )


def study_weather(
    sources: Sequence[WeatherSource],
    season: Season,
    notes: list[str],
    region: StudyZones | None = None,
    requests: ReadingRequests | None = None,
    agronomy: Agronomy | None = None,
) -> StudyWeather:
    """Read every source, and take from them the readings that the study and its designs want."""
    region, agronomy = region or StudyZones(), agronomy or Agronomy()
    by_source = [read_source(source, region, notes, season) for source in sources]
    shown = [given.understood for given in by_source if given.understood]
    by_source = [replace(given, understood=None) for given in by_source]
    feeds = [given.feed for given in by_source]
    if len(sources) > 1:
        names = [_file_names(source) for source in sources]
        feeds = [f.model_copy(update={"files": n}) for f, n in zip(feeds, names, strict=True)]
        by_source = [replace(s, feed=feed) for s, feed in zip(by_source, feeds, strict=True)]
    owners = _owners(sources, by_source)
    for name, owner in owners.items():
        if owner.fill == "interpolate" and fill_rule(feeds, name) is None:
            notes.append(f"{name} adds up over time, so its gaps are not interpolated.")
    bare = WeatherSpec(season=season, readings=[], sources=feeds)
    measured = {name: each for feed in feeds for name, each in feed.variables.items()}
    series = WeatherRecord(by_source, bare, {}).series(bare)
    derivable = find_derivable(agronomy, measured, series, season, region.shapes)
    zones = next(iter(series.values())).zones
    lacking = {name: set(zones).difference(each.known_zones) for name, each in series.items()}
    del series  # A copy, and for a daily grid a large one.
    as_read = SourceWeather(
        sources, by_source, zones, bare, owners, derivable, agronomy.readings, lacking, shown
    )
    return as_read.taken(requests or ReadingRequests(), notes)


@dataclass(frozen=True)
class _UnevenGrid:
    """A grid whose cover varies. Where a fold's usual cover is not the study's, it is read anew."""

    source: WeatherSource
    region: StudyZones
    season: Season
    history: Mapping[str, CoverHistory]

    def cells_without(self, cells: Cells, unseen: range) -> Cells:
        found = {
            name: self.history[name].usual_without(usual, self.season, unseen)
            if name in self.history
            else usual
            for name, usual in cells.usual_cover.items()
        }
        usual = {name: each for name, each in found.items() if each is not None}
        return cells.model_copy(update={"usual_cover": usual})

    def series(self, cells: Cells) -> dict[str, Series]:
        return read_source(self.source, self.region, [], self.season, cells).series


def read_source(
    source: WeatherSource,
    region: StudyZones,
    notes: list[str],
    season: Season | None = None,
    cells: Cells | None = None,
) -> SourceSeries:
    """One source's series for the region's zones, or for its stations."""
    wanted = source.variables and [name_and_unit(name)[0] for name in source.variables]
    season = season or Season()
    averager = Averager(source, season, notes, region.shapes, source.crop_area, cells)
    blocks: list[Block] = []
    for file in source.files:
        if isinstance(file, Path) and is_grid(file):
            blocks += grid_blocks(file, source, wanted, averager, notes)
        else:
            table = open_weather(file, source, wanted)
            blocks += table_blocks(table, source, wanted, season, notes)
    place = listing(map(place_of, source.files), 2)
    _check_names(source, [block.variable for block in blocks], place)

    refuse_unused_keys(source, blocks, place)
    network = find_stations(source, blocks, region, notes) if source.stations else None
    stated = units.given_in(source)
    variables, series = {}, {}
    for name in wanted or dict.fromkeys(block.variable for block in blocks):
        own = [replace(b, unit=stated.get(name, b.declared)) for b in blocks if b.variable == name]
        total = own[0].verdict.total
        is_whole = _are_whole(own)
        dating = Dating(source, season, total, source.step, source.readings)
        own = dating.dated(own, notes)
        variables[name] = _variable(own, total, source)
        series[name] = assemble(own, variables[name], source, season, notes)
        found = {"accumulation": dating.finding.accumulation, "whole_numbers": is_whole}
        variables[name] = variables[name].model_copy(update=found)
    check_totals(blocks, variables, series, source, notes)
    shown = _understood(blocks, variables, series)
    if marked := [block for block in blocks if block.preliminary is not None and block.understood]:
        notes.append(f"{marked[0].place}: some rows are marked as preliminary, and may be revised.")

    zones = list(dict.fromkeys(zone for each in series.values() for zone in each.zones))
    names = {zone: name for block in blocks for zone, name in block.names.items()}
    if network:
        zones, names = list(network.within_reach.weights), {}
    links = region.join(zones, names, place, notes)
    if not region.closed:
        links = {zone: links.get(zone, zone) for zone in zones}
    elif unused := [zone for zone in zones if zone not in links]:
        notes.append(
            f"{place}: dropped {len(unused)} zones that are not in {region.owner}: "
            f"{listing(unused)}."
        )
    aliased = set(map(zone_key, region.aliases))
    feed = Feed(
        **source.model_dump(include=set(WeatherOptions.model_fields)),
        variables=variables,
        joined={
            theirs: ours for theirs, ours in links.items() if zone_key(theirs) != zone_key(ours)
        },
        cells=averager.record(),
        stations=network.within_reach if network else None,
        headers=headers_of(source.files, source),
        combined=_combined(blocks),
        apart=[zone for zone in zones if zone not in links and zone_key(zone) in aliased],
        sites=sites_of(blocks),
        products=products if len(products := products_in(blocks)) <= limits.ENTRIES.most else [],
    )
    if network:
        return SourceSeries(place, feed, series, replace(network, links=links), understood=shown)
    usual = feed.cells.usual_cover if feed.cells else {}
    uneven = {name: own for name, own in averager.history.items() if not own.is_steady(usual[name])}
    series = {name: each.renamed(links) for name, each in series.items()}
    grid = _UnevenGrid(source, region, season, uneven) if uneven else None
    return SourceSeries(
        place, feed, series, grid=grid, understood=shown, labels=labels_of(links, names)
    )


def _check_names(source: WeatherSource, found: list[str], place: str) -> None:
    for name in source.variables or []:
        if name_and_unit(name)[0] not in found:
            raise InputError(
                f"{place}: there is no column {name!r}, which variables names. Correct it, or "
                "leave variables out to see them all with `hedgerow check`."
            )
    if not found:
        raise InputError(f"{place}: there is no weather variable. Add a column for each.")
    for key, names in (
        ("units", source.units),
        ("totals", source.totals or []),
        ("combine", source.combine if isinstance(source.combine, dict) else []),
    ):
        for name in names:
            if column_key(name) not in found:
                hint = suggestion(name, dict.fromkeys(found))
                raise InputError(f"{place}: {key} names {name!r}, which is not read. {hint}")


def _combined(blocks: list[Block]) -> Combined | None:
    """A later file of the source is held to the least that its own files had."""
    found = [block.combined for block in blocks if block.combined]
    names = {name for each in found for name in each.rows}
    rows = {
        name: min(each.rows[name] for each in found if name in each.rows) for name in sorted(names)
    }
    is_alike = len({each.timed for each in found}) == 1
    return Combined(timed=found[0].timed, rows=rows) if is_alike else None


def _are_whole(blocks: list[Block]) -> bool:
    """Whether the values of a table in a unit such as 0.1 mm have no decimals."""
    scaled = [block for block in blocks if units.has_scale(block.unit) and block.understood]
    return bool(scaled) and not any(map(has_decimals, scaled))


def _understood(
    blocks: list[Block], variables: Mapping[str, Variable], series: Mapping[str, Series]
) -> Understood | None:
    """The source's first table, with its first rows in the values that the study will use."""
    tables = [block.understood for block in blocks if block.understood]
    if not tables:
        return None
    columns = dict(tables[0].columns)
    for table in (table for table in tables if table.place == tables[0].place):
        columns |= {heading: role for heading, role in table.columns.items() if role != UNREAD}

    def value(each: Series, row: dict[str, Any]) -> float:
        keys, period = (
            list(map(zone_key, each.zones)),
            each.edges.searchsorted(row["date"], "right"),
        )
        is_there = zone_key(row["zone"]) in keys and 0 < period < each.edges.size
        return each.values[keys.index(zone_key(row["zone"])), period - 1] if is_there else np.nan

    rows = [row | {name: value(series[name], row) for name in variables} for row in tables[0].rows]
    return Understood(tables[0].place, columns, rows, variables)


def _variable(blocks: list[Block], total: bool, source: WeatherSource) -> Variable:
    first, name = blocks[0], blocks[0].variable
    if any(block.unit == UNSTATED for block in blocks):
        raise InputError(
            f"{first.place}: the export does not show the unit of {name}. Set it as in units = "
            f'{{ {name} = "0.1 mm" }}; NOAA uses in, mm or 0.1 mm, and F, C or 0.1 C.'
        )
    converted = {units.conversion(block.unit, total).unit: block.place for block in blocks}
    if len(converted) > 1:
        seen = listing(f"{unit or 'no unit'} in {place}" for unit, place in converted.items())
        raise InputError(f"{name} has {seen}. Give each a [[weather]] of its own, with units.")
    on_first = np.datetime_as_string(first.days[0]).endswith("-01")
    irregular = not source.step and source.fill == "none" and are_scenes(name, blocks)
    scenes = not total and (source.scenes or irregular)
    step = "day" if scenes else source.step or step_of(blocks) or ("month" if on_first else "day")
    unit = next(iter(converted))
    return Variable(
        step=step,
        total=total,
        unit=unit,
        declared=first.declared,
        scenes=scenes,
        evidence=first.verdict.evidence,
        rain=first.verdict.rain,
        mean_of_days=step == "month" and power.is_max_or_min(power.name_in_file(name, source)),
    )


def _owners(
    sources: Sequence[WeatherSource], by_source: list[SourceSeries]
) -> dict[str, WeatherSource]:
    """Each variable's first source. Later ones must hold the same kind of thing."""
    first: dict[str, tuple[WeatherSource, Variable, str]] = {}
    for source, given in zip(sources, by_source, strict=True):
        for name, later in given.feed.variables.items():
            owner, earlier, place = first.setdefault(name, (source, later, given.place))
            if owner.fallback:
                raise InputError(
                    f"{place} is a fallback for {name}, but no earlier source has that variable. "
                    "Put the main source first, and give both the same name with columns."
                )
            if earlier.describe() != later.describe():
                raise InputError(
                    f"{name} is {earlier.describe()} in {place}, but {later.describe()} in "
                    f"{given.place}. Rename one with columns, or set units and totals."
                )
    return {name: owner for name, (owner, _, _) in first.items()}


def _file_names(source: WeatherSource) -> list[str]:
    names = [file.name for file in source.files if isinstance(file, Path)]
    return names if len(names) <= _NAMED_FILES else sorted({re.sub(r"\d+", "*", n) for n in names})
