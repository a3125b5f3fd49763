"""Read weather as a contract says that its study did."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from hedgerow.data.study.sources import WeatherSource
from hedgerow.data.tables.cells import UNSTATED, column_key, zone_key
from hedgerow.data.tables.inherited import read_like
from hedgerow.data.tables.layouts import selecting
from hedgerow.data.tables.table import Table
from hedgerow.data.weather.blocks import Block, assemble, has_decimals, step_of
from hedgerow.data.weather.grids.averages import Averager
from hedgerow.data.weather.grids.dating import TIME_KEYS, Dating
from hedgerow.data.weather.grids.files import is_grid
from hedgerow.data.weather.grids.hours import Finding
from hedgerow.data.weather.grids.meanings import GridBlock
from hedgerow.data.weather.grids.variables import grid_blocks
from hedgerow.data.weather.origins import check_origins
from hedgerow.data.weather.source_series import (
    SourceSeries,
    completed,
    merge,
    take_reading,
    take_readings,
)
from hedgerow.data.weather.stations import at_zones
from hedgerow.data.weather.tables.reading import open_weather, place_of, table_blocks
from hedgerow.data.weather.variables import units
from hedgerow.data.zones.joining import spelt_as
from hedgerow.errors import InputError, listing
from hedgerow.models.arrays import Floats, Mask
from hedgerow.models.weather.feeds import Feed, Stations, TableOptions, Variable
from hedgerow.models.weather.periods import Series
from hedgerow.models.weather.readings import WeatherSpec
from hedgerow.models.weather.season import Season

WeatherFile: TypeAlias = Path | pd.DataFrame
_OF_THE_FILE = ("units", "variable", "missing_in", "trace", "first_month")


@dataclass(frozen=True)
class Observed:
    """The series of a contract's variables, with their gaps."""

    series: dict[str, Series]
    place: str
    final: dict[str, Series] | None
    """The same without the values that their files call preliminary, if there are any."""

    def with_preliminary_as_substitutes(self) -> dict[str, Series]:
        return {
            name: replace(
                each, substituted=each.substituted | _differ(each.values, self.final[name].values)
            )
            if self.final
            else each
            for name, each in self.series.items()
        }


def _differ(values: Floats, others: Floats) -> Mask:
    return (values != others) & ~np.isnan(values)


def contract_weather(
    sources: Sequence[WeatherSource],
    spec: WeatherSpec,
    notes: list[str],
    zones: Mapping[str, str] | None = None,
) -> xr.DataArray:
    """A contract's readings, as (zone, year, reading). Other columns are not read.

    The (zone, year) coordinate `substituted` marks where a fallback or a fill rule had a part,
    and `preliminary` where a value did that its file calls so.
    """
    observed = observed_series(sources, spec, notes, zones)
    weather = take_readings(completed(observed.series, spec), spec, observed.place)
    marked = np.zeros(weather.shape[:2], bool)
    if observed.final:
        final, years = completed(observed.final, spec), weather["year"].to_numpy()
        for at, reading in enumerate(spec.readings):
            values, helped = take_reading(final, reading, spec, years)
            marked |= _differ(weather.to_numpy()[..., at], values)
            marked |= helped & ~weather["substituted"].to_numpy()
    return weather.assign_coords(preliminary=(("zone", "year"), marked))


def observed_series(
    sources: Sequence[WeatherSource],
    spec: WeatherSpec,
    notes: list[str],
    zones: Mapping[str, str] | None = None,
) -> Observed:
    """Weather that was measured: without forecasts, and from the contract's own places.

    `zones` has the contract's zone for each id that it knows.
    """
    found, place = _blocks(sources, spec, notes, None, observed=True)
    series = [_source_series(feed, own, spec.season, notes, zones) for feed, own in found]
    for feed, blocks in found:
        links = _links(feed, list(feed.sites), zones) | _links(feed, _sites(blocks), zones)
        check_origins(blocks, feed, links.__getitem__, notes)
    final = None
    if marked := [b.place for _, own in found for b in own if b.preliminary is not None]:
        notes.append(f"{marked[0]}: some values are marked as preliminary, and may be revised.")
        without = [
            _source_series(feed, [block.final() for block in own], spec.season, [], zones)
            for feed, own in found
        ]
        final = merge(without, spec)
    return Observed(merge(series, spec), place, final)


def contract_series(
    sources: Sequence[WeatherSource],
    spec: WeatherSpec,
    notes: list[str],
    shapes: xr.DataArray | None = None,
) -> tuple[dict[str, Series], str]:
    """A model's series of a contract's variables, and the files' name in messages.

    Given the zones' `shapes`, a grid is weighted afresh, so that a climate model's can be read.
    """
    found, place = _blocks(sources, spec, notes, shapes, observed=False)
    return merge(
        [_source_series(feed, own, spec.season, notes) for feed, own in found], spec
    ), place


def _blocks(
    sources: Sequence[WeatherSource],
    spec: WeatherSpec,
    notes: list[str],
    shapes: xr.DataArray | None,
    observed: bool,
) -> tuple[list[tuple[Feed, list[Block]]], str]:
    """For each of the contract's sources that has any."""
    files = [(file, source) for source in sources for file in source.files]
    place = listing(place_of(file) for file, _ in files)
    averagers = [
        Averager(feed, spec.season, notes, shapes, cells=feed.cells if shapes is None else None)
        for feed in spec.sources
    ]
    found: list[list[Block]] = [[] for _ in spec.sources]
    feeds = list(spec.sources)
    for file, source in files:
        for number, blocks in _attribute(file, source, spec, averagers, notes, observed).items():
            found[number] += blocks
            # Another product, such as a climate model's, does not share the study's stamps.
            keys = {
                k: getattr(source, k)
                for k in TIME_KEYS
                if shapes is not None or getattr(source, k) is not None
            }
            feeds[number] = feeds[number].model_copy(update=keys)
    read = {block.variable for blocks in found for block in blocks}
    if absent := sorted(spec.measured_variables - read):
        raise InputError(
            f"{place}: there is no column {listing(absent)}, which the contract pays on. "
            "Add it, or name the file that has it too."
        )
    return [(feed, own) for feed, own in zip(feeds, found, strict=True) if own], place


def _attribute(
    file: WeatherFile,
    source: WeatherSource,
    spec: WeatherSpec,
    averagers: list[Averager],
    notes: list[str],
    observed: bool,
) -> dict[int, list[Block]]:
    """A file's blocks, by the number of each of the contract's sources that it belongs to.

    It belongs to those that name it, or else to any whose way of reading fits it.
    """
    name = file.name if isinstance(file, Path) else ""
    given = source.model_dump(include=source.model_fields_set)
    feeds = {
        number: feed
        for number, feed in enumerate(spec.sources)
        if feed.fallback == given.get("fallback", feed.fallback)
        and (not source.variable or column_key(source.variable) in feed.variables)
    }
    named = {number: feed for number, feed in feeds.items() if _names(feed.files, name)}
    unused = not named and _names(spec.other_files, name)
    if unused:
        feeds = {number: feed for number, feed in feeds.items() if not feed.variable}
    own = {key: given[key] for key in given.keys() & {*TableOptions.model_fields, *_OF_THE_FILE}}
    own |= {"combined": None} if "combine" in own else {}
    read, faults = {}, []
    for number, feed in (named or feeds).items():
        reader = partial(_read, file, averagers[number], observed, own)
        try:
            blocks, remarks = read_like(
                reader, feed.model_copy(update=own), file, feed.headers, own
            )
        except InputError as error:
            faults.append(error)
            continue
        if blocks:
            read[number] = blocks
            remarks += _other_labels(source, feed, place_of(file)) if observed else []
            notes += [remark for remark in remarks if remark not in notes]
    if faults and not read and not unused:
        raise faults[0]
    _refuse_doubt(file, [spec.sources[number] for number in read], bool(named))
    return read


def _refuse_doubt(file: WeatherFile, feeds: list[Feed], named: bool) -> None:
    for k, one in enumerate(feeds):
        for other in feeds[:k]:
            if named and (one.sheet, one.where, one.columns) != (
                other.sheet,
                other.where,
                other.columns,
            ):
                continue
            unlabelled = one.variable and other.variable and one.variable != other.variable
            shared = one.variables.keys() & other.variables.keys()
            if unlabelled or (shared and one.fallback != other.fallback):
                options = [f"{listing(f.variables)} from {listing(f.files)}" for f in (other, one)]
                raise InputError(
                    f"{place_of(file)}: this could be the contract's {' or its '.join(options)}. "
                    "Give the file that name; or, in Python, give variable or fallback beside path."
                )


def _other_labels(source: WeatherSource, feed: Feed, place: str) -> list[str]:
    pairs = {
        key: (getattr(source, key), getattr(feed, key))
        for key in ("provider", "product", "version")
    }
    return [
        f"{place}: its {key} is {theirs}, but the contract's is {ours}. Check this before paying."
        for key, (theirs, ours) in pairs.items()
        if theirs and ours and zone_key(theirs) != zone_key(ours)
    ]


def _read(
    file: WeatherFile, averager: Averager, observed: bool, own: Collection[str], feed: Feed
) -> tuple[list[Block], list[str]]:
    """The blocks and the notes. `own` are the keys that are given for this very file."""
    notes: list[str] = []
    if isinstance(file, Path) and is_grid(file):
        blocks = grid_blocks(file, feed, feed.variables, averager, notes)
    else:
        table = open_weather(file, feed)
        blocks = table_blocks(
            table, _for_table(feed, table), feed.variables, averager.season, notes, observed
        )
    return [_as_agreed(block, feed, "units" in own, notes) for block in blocks], notes


def _for_table(feed: Feed, table: Table) -> Feed:
    """Without the keys that this table has no use for, so that the plain form always settles."""
    columns = {
        ours: theirs
        for ours, theirs in feed.columns.items()
        if table.has(table.key_for(theirs)) or (ours == "zone" and not table.has("zone"))
    }
    changes: dict[str, Any] = {"columns": columns}
    composed = feed.zone_columns and table.has(*map(table.key_for, feed.zone_columns))
    if table.has("zone") and "zone" not in columns and not composed:
        changes["where"] = {
            key: keep
            for key, keep in feed.where.items()
            if table.has(selecting(table, key, columns))
        }
        changes |= {"wide": None, "zone": None, "zone_columns": [], "zone_digits": None}
    return feed.model_copy(update=changes)


def _as_agreed(block: Block, feed: Feed, is_told: bool, notes: list[str]) -> Block:
    """The block with its unit settled. Raises an `InputError` unless it is the contract's kind.

    `is_told` is for `units` that are given for this very file.
    """
    name, agreed = block.variable, feed.variables[block.variable]
    stated = units.given_in(feed)
    unit = block.declared
    if unit in (agreed.declared, "", UNSTATED):
        unit = stated.get(name, unit)
        if unit != block.declared and not is_told and block.understood:
            _doubt_the_unit(block, unit, agreed, notes)
    if not unit and units.conversion(agreed.declared, agreed.total) == units.Conversion(
        agreed.unit
    ):
        unit = agreed.declared
        if unit:
            notes.append(f"{block.place}: {name} has no stated unit, and is taken to be in {unit}.")
    if not units.is_same(units.conversion(unit, agreed.total).unit, agreed.unit):
        if not agreed.unit:
            remedy = (
                "The study's file stated none. Give the values in the same unit as that file, "
                "converted if need be, and state no unit"
            )
        elif not unit and agreed.declared:
            remedy = (
                f"The study's file was in {agreed.declared}. Head the column with its true unit, "
                f"as in '{name} ({agreed.declared})' or '{name} ({agreed.unit})'"
            )
        else:
            remedy = f"Give the values in {agreed.unit}, under the heading '{name} ({agreed.unit})'"
        raise InputError(
            f"{block.place}: the unit of {name} is {unit or UNSTATED}, but the contract's is "
            f"{agreed.unit or 'not known'}. {remedy}."
        )
    if not isinstance(block, GridBlock):  # A grid's step shows once it is dated.
        _check_step(block, feed)
    return replace(block, unit=unit)


def _doubt_the_unit(block: Block, unit: str, agreed: Variable, notes: list[str]) -> None:
    """For a table that takes its unit from the study's key, and may since have changed it."""
    name = block.variable
    may_have_been_whole = agreed.whole_numbers or agreed.evidence is None
    if units.has_scale(unit) and may_have_been_whole and has_decimals(block):
        doubt = (
            f"{block.place}: {name} has decimals, but the study said that it is in {unit}, which "
            f"is usually in whole numbers. Head the column '{name} ({agreed.unit})' if it is in "
            f"{agreed.unit or 'whole units'}, or '{name} ({unit})' if it is as the study had it."
        )
        if agreed.whole_numbers:
            raise InputError(doubt)
        notes.append(doubt)
    elif not block.declared and units.conversion(unit, agreed.total) != units.Conversion(
        agreed.unit
    ):
        notes.append(f"{block.place}: {name} has no stated unit, and is taken to be in {unit}.")


def _check_step(block: Block, feed: Feed) -> None:
    agreed = feed.variables[block.variable].step
    # Several values in one season are refused when they are dated.
    if (
        agreed != "season"
        and not feed.variables[block.variable].scenes
        and (step := feed.step or step_of([block]) or agreed) != agreed
    ):
        raise InputError(
            f"{block.place}: the step of {block.variable} is one {step}, but the contract is on "
            f"one {agreed}. Use files like the study's."
        )


def _source_series(
    feed: Feed,
    blocks: list[Block],
    season: Season,
    notes: list[str],
    known: Mapping[str, str] | None = None,
) -> SourceSeries:
    place, series = listing(dict.fromkeys(block.place for block in blocks), 2), {}
    for name in dict.fromkeys(block.variable for block in blocks):
        own = [block for block in blocks if block.variable == name]
        agreed = feed.variables[name]
        grids = any(isinstance(block, GridBlock) for block in own)
        finding = Finding(agreed.accumulation)
        own = Dating(feed, season, agreed.total, agreed.step, finding=finding).dated(own, notes)
        for block in own if grids else ():
            _check_step(block, feed)
        each = assemble(own, agreed, feed, season, notes)
        stations = feed.stations and feed.stations.only([name])
        if stations and _are_stations(each.zones, stations, place):
            each = at_zones(each, stations)
        zones = list(_links(feed, each.zones, known).values())
        if len(set(map(zone_key, zones))) < len(zones):
            raise InputError(f"{place}: a zone is there under two of its names or codes. Use one.")
        series[name] = replace(each, zones=zones)
    return SourceSeries(place, feed, series)


def _sites(blocks: list[Block]) -> list[str]:
    return list(dict.fromkeys(site for block in blocks for site in block.sites))


def _links(feed: Feed, sites: list[str], known: Mapping[str, str] | None) -> dict[str, str]:
    """The contract's id for each of a file's; its own where the contract has none."""
    joined = {zone_key(theirs): ours for theirs, ours in feed.joined.items()}
    named = {site: joined.get(zone_key(site), site) for site in sites}
    aliases = feed.joined | dict(known or {})
    apart = set(map(zone_key, feed.apart))
    aliases = {alias: zone for alias, zone in aliases.items() if zone_key(alias) not in apart}
    links = spelt_as(list(dict.fromkeys(named.values())), (), aliases)
    return {site: links.get(zone, zone) for site, zone in named.items()}


def _are_stations(sites: list[str], stations: Stations, place: str) -> bool:
    """Whether a file is by station, and not already by zone."""
    keys = set(map(zone_key, sites))
    if any(zone_key(site) in keys for own in stations.weights.values() for site in own):
        return True
    if keys.isdisjoint(map(zone_key, stations.weights)):
        raise InputError(
            f"{place}: none of its stations ({listing(sites, 3)}) is the contract's. "
            "Use the same station ids as the study."
        )
    return False


def _names(patterns: list[str], name: str) -> bool:
    return bool(name) and any(name == each or fnmatchcase(name, each) for each in patterns)
