"""Ingest: a study's files become one panel of zone by year."""

import json
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np
import xarray as xr

from hedgerow import limits
from hedgerow.data.crops.outcomes import read_losses, read_yields
from hedgerow.data.crops.prices import (
    by_season,
    crop_notes,
    read_deflator,
    read_prices,
    unit_of_price,
)
from hedgerow.data.crops.valuation import require_understood, valuation_notes
from hedgerow.data.study.sources import OnePrice, PriceSource, Source
from hedgerow.data.study.study_file import Study
from hedgerow.data.tables.inherited import headers_of
from hedgerow.data.tables.understood import Understood
from hedgerow.data.weather.derivable import Derivable
from hedgerow.data.weather.for_study import SourceWeather, StudyWeather, study_weather
from hedgerow.data.weather.plan import ReadingRequests
from hedgerow.data.weather.record import WeatherRecord
from hedgerow.data.zones.joining import StudyZones, linked, match_zones
from hedgerow.data.zones.naming import Labels, best_names, labels_of
from hedgerow.data.zones.shapes import read_shapes
from hedgerow.errors import InputError, listing
from hedgerow.models.arrays import by_reading
from hedgerow.models.weather.agronomy.variables import Role
from hedgerow.models.weather.readings import WeatherSpec
from hedgerow.models.weather.season import Season

_HIGH_LOADING = 5
_TESTED_SHARE = 0.4


def build_panel(study: Study) -> xr.Dataset:
    """The panel, with the notes on the study's designs."""
    return with_design_notes(study, read_sources(study)[0])


def with_design_notes(study: Study, panel: xr.Dataset) -> xr.Dataset:
    """Apart from the reading, so that a cached panel holds nothing about the designs' keys."""
    notes = list(panel.attrs["notes"])
    for design in study.designs:
        design.check_sizes(panel["zone"].to_numpy().tolist())
        if design.loading >= _HIGH_LOADING:
            notes.append(f"{design.name}: the loading is {design.loading:.0%}. For 20%, write 0.2.")
    return panel.assign_attrs(notes=notes)


def read_sources(study: Study) -> tuple[xr.Dataset, StudyWeather, list[Understood]]:
    """The panel, the weather behind it, and how each table was understood. Gaps are NaN.

    Variables: `yield` or `loss` (zone, year); `weather` (zone, year, reading); and, where the
    study has them, `temperature` and `per_degree` (see `WeatherRecord.warmth`),
    `price` and `deflator` (year; those of the calendar year in which each season ends; only
    from a file) and `shape` (zone). A study with neither yields
    nor losses has a `loss` that is all NaN. Readings have the coordinates `remove_drift` and
    `private`, which marks those that only a design asked for. The attribute `notes` says what was
    dropped and why, `weather_spec` how the readings are defined and `names` what the zones are
    called, both as JSON, and `weatherless` which zones were kept without weather, if any.
    """
    notes: list[str] = []
    name, outcome = "loss", None
    if study.yields is not None:
        name, outcome = "yield", read_yields(study.yields, notes, study.season)
    elif study.losses is not None:
        outcome = read_losses(study.losses, notes, study.season)
    shown: list[Understood] = []
    if outcome is not None:
        shown.append(_noting_header(outcome, study.yields or study.losses))
        require_understood(outcome.attrs["unit"], outcome.attrs["place"])
    region, labels = _region(study, outcome, notes)
    if outcome is not None and not study.weather:
        read = no_weather(outcome, study.season)
    else:
        read = study_weather(
            study.weather, study.season, notes, region, requested_readings(study), study.agronomy
        )
    weather = read.readings
    shown += read.as_read.understood
    if outcome is None:
        unknown = xr.full_like(weather.isel(reading=0, drop=True), np.nan)
        outcome = unknown.assign_attrs(unit="payout units")
    elif study.weather:
        outcome = _join(outcome, weather, keeps_every_zone(study), notes)
    variables = {name: outcome, "weather": weather, **read.record.warmth(read.spec, weather)}
    zones = outcome["zone"].to_numpy().tolist()

    if isinstance(study.prices, OnePrice):
        units = outcome.attrs["unit"], unit_of_price(study.prices)
        notes += valuation_notes(*units, study.settlement.currency)
    elif study.prices is not None:
        money = _money(study.prices, notes)
        shown.append(_noting_header(money["price"], study.prices))
        variables |= {key: by_season(each, study.season) for key, each in money.items()}
        notes += crop_notes(outcome, variables["price"])
        units = outcome.attrs["unit"], variables["price"].attrs["unit"]
        notes += valuation_notes(*units, study.settlement.currency)
    if region.shapes is not None:
        variables["shape"] = match_zones(region.shapes, zones, outcome.attrs["place"])
        if shapeless := sorted(set(zones) - set(region.shapes["zone"].to_numpy())):
            notes.append(f"{region.shapes.attrs['place']}: no shape for {listing(shapeless)}.")
    dated = [each for each in variables.values() if "year" in each.dims]
    places = listing(dict.fromkeys(each.attrs["place"] for each in dated if "place" in each.attrs))
    limits.check_years({year for each in dated for year in each.indexes["year"].tolist()}, places)
    aligned = xr.align(*variables.values(), join="outer")
    panel = xr.Dataset(dict(zip(variables, aligned, strict=True)))
    if not panel.indexes["zone"].is_monotonic_increasing:
        panel = panel.sortby("zone")
    panel = panel.reindex(year=np.arange(int(panel["year"].min()), int(panel["year"].max()) + 1))
    if not study.weather:  # A year with only a price is then no season on record.
        panel = panel.sel(year=slice(None, years_of(outcome)[-1]))
    for variable in panel.variables.values():
        if variable.ndim == 3:  # Once here, so that no fold has to.
            variable.data = by_reading(variable.to_numpy())
    _note_old_prices(panel, notes)
    _note_gaps(panel, study.backtest.min_years, notes)
    _check_references(study, panel, read.spec, read.record)
    roles = {role: found.variable for role, found in read.record.roles.items()}
    attrs: dict[str, object] = {
        "weather_spec": read.spec.model_dump_json(),
        "roles": json.dumps(roles),
        "names": json.dumps(best_names(zones, labels, [s.labels for s in read.as_read.by_source])),
    }
    if weatherless := sorted(set(zones) - set(weather["zone"].to_numpy())):
        attrs["weatherless"] = weatherless
    return panel.assign_attrs(notes=notes, **attrs), read, shown


def _noting_header(read: xr.DataArray, source: Source | None) -> Understood:
    """Leave in the attributes what a contract keeps, and take out what only `check` shows."""
    if source and source.layout:
        read.attrs["headers"] = headers_of([source.path], source)
    return read.attrs.pop("understood")


def requested_readings(study: Study) -> ReadingRequests:
    """All that the reading of a study takes from its designs."""
    return ReadingRequests(
        [reading for design in study.designs for reading in design.wanted_readings()],
        [request for design in study.designs for request in design.monthly_readings()],
    )


def keeps_every_zone(study: Study) -> bool:
    """Whether a zone without weather stays in the panel, for a cover on its yields or losses."""
    return not study.climate and any(d.basis in ("yield", "loss") for d in study.designs)


def roles_of(panel: xr.Dataset) -> dict[Role, str]:
    """The variable that was recognised as rain, and so on."""
    return json.loads(panel.attrs["roles"])


def names_in(panel: xr.Dataset, zones: Iterable[str]) -> dict[str, str]:
    """The name that the files gave to each of these zones, where it is not the id."""
    names = json.loads(panel.attrs["names"])
    return {zone: names[zone] for zone in sorted(zones) if zone in names}


def outcome_of(panel: xr.Dataset) -> xr.DataArray:
    """The yields or the losses, whichever the panel has."""
    return panel["yield" if "yield" in panel else "loss"]


def spec_of(panel: xr.Dataset) -> WeatherSpec:
    """How the panel's readings are defined."""
    return _parsed_spec(panel.attrs["weather_spec"])


@lru_cache(maxsize=4)
def _parsed_spec(text: str) -> WeatherSpec:
    return WeatherSpec.model_validate_json(text)


def years_of(data: xr.DataArray) -> np.ndarray:
    """The years in which `data` has any value."""
    others = tuple(axis for axis, name in enumerate(data.dims) if name != "year")
    return data.indexes["year"].to_numpy()[~np.isnan(data.to_numpy()).all(axis=others)]


def tested_years(study: Study, panel: xr.Dataset) -> range:
    """From the first test year to the last with a loss and weather; empty if there is none."""
    has_value = panel["weather"].notnull()
    if is_part := "needed" in panel.coords:
        has_value = (has_value | panel["unread"]).isel(reading=panel["needed"].to_numpy())
        has_value &= has_value.sizes["reading"] == 0 or ~panel["unread"].all("reading")
    # A design may do without a shared reading in its early folds, but never without its own.
    needs_all = (is_part or not study.weather) and has_value["private"].all()
    join = has_value.all if needs_all else has_value.any
    years = years_of(outcome_of(panel).where(join("reading")))
    if not years.size:
        return range(0)
    rules = study.backtest
    if rules.validation == "leave-years-out":
        first = max(rules.first_test_year or 0, int(years[0]))
    elif rules.first_test_year is None:
        fitted = max(round((1 - _TESTED_SHARE) * years.size), rules.min_years)
        first = int(years[min(fitted, years.size - 1)])
    else:
        first = rules.first_test_year
    return range(first, int(years[-1]) + 1)


def long_enough(known: xr.DataArray, min_years: int) -> xr.DataArray:
    """(reading,): which can be fitted on, from where (zone, year, reading) values are usable."""
    return (known.sum("year") >= min_years).any("zone")


def _region(
    study: Study, outcome: xr.DataArray | None, notes: list[str]
) -> tuple[StudyZones, list[Labels]]:
    """The outcome's zones with their shapes, or else the shapes' own, and what each calls them."""
    region = StudyZones()
    if outcome is not None:
        zones, names = outcome["zone"].to_numpy().tolist(), outcome.attrs.pop("names")
        aliases = study.aliases_of(zones)
        region = StudyZones(zones, outcome.attrs["place"], names, closed=True, aliases=aliases)
    labels = [labels_of({zone: zone for zone in region.zones}, region.names)]
    if study.zones is None:
        return region, labels
    shapes = read_shapes(study.zones, notes)
    theirs, names, place = (
        shapes["zone"].to_numpy().tolist(),
        shapes.attrs.pop("names"),
        shapes.attrs["place"],
    )
    merged = shapes.attrs.pop("merged")
    whole = {zone: name for zone, name in names.items() if zone not in merged}
    if outcome is None:
        return StudyZones(theirs, place, names, shapes), [labels_of({z: z for z in theirs}, whole)]
    links = region.join(theirs, names, place, notes)
    if unused := [zone for zone in theirs if zone not in links]:
        notes.append(
            f"{place}: {len(unused)} of its {len(theirs)} shapes match no zone of {region.owner}, "
            f"and are left out: {listing(unused, 20)}. To join one to a zone, add it to aliases in "
            "[zones]."
        )
    shapes = linked(shapes, links, region.zones)
    region = replace(region, names=names | region.names, shapes=shapes)
    return region, [labels_of(links, whole), *labels]


def _check_references(
    study: Study, panel: xr.Dataset, spec: WeatherSpec, record: WeatherRecord
) -> None:
    """A reference that the study fixes is the same in every fold, so it must precede them all."""
    with_normals = {*spec.fill_normals, *(r.variable for r in spec.readings if r.needs_reference)}
    tested = tested_years(study, panel)
    for name, (_, last) in record.references.items():
        if tested and name in with_normals and last >= tested.start:
            raise InputError(
                f"the reference for {name} ends in {last}, so its normals could see a test year. "
                f"End it by {tested.start - 1}, or set first_test_year in [backtest] after it."
            )


def _join(
    outcome: xr.DataArray, weather: xr.DataArray, keep: bool, notes: list[str]
) -> xr.DataArray:
    place = outcome.attrs["place"]
    if dropped := sorted(set(outcome["zone"].to_numpy()) - set(weather["zone"].to_numpy())):
        where = " from the designs on weather" * keep
        notes.append(
            f"{place}: dropped {len(dropped)} zones with no weather{where}: {listing(dropped)}."
        )
    outcome = outcome if keep else outcome.sel(zone=weather["zone"])
    if not np.intersect1d(years_of(outcome), years_of(weather)).size:
        raise InputError(f"{place} and {weather.attrs['place']} have no year in common.")
    return outcome


def _money(source: PriceSource, notes: list[str]) -> dict[str, xr.DataArray]:
    money = {"price": read_prices(source, notes)}
    if source.deflator is None:
        notes.append("[prices] has no deflator, so prices are taken as real already.")
        return money
    deflator = read_deflator(source.deflator, notes)
    if source.money_year is not None:
        if source.money_year not in deflator["year"]:
            raise InputError(
                f"{deflator.attrs['place']}: there is no value for money_year {source.money_year}."
            )
        deflator.attrs["money_level"] = float(deflator.sel(year=source.money_year))
    return money | {"deflator": deflator}


def _note_old_prices(panel: xr.Dataset, notes: list[str]) -> None:
    for name in filter(panel.__contains__, ("price", "deflator")):
        last, needed = years_of(panel[name])[-1], years_of(outcome_of(panel))[-1]
        if last < needed - 1:
            notes.append(
                f"{panel[name].attrs['place']}: it ends in {last}, but the yields in {needed}. "
                f"Later seasons are valued at prices of {last} and before. Add the later years."
            )


def _note_gaps(panel: xr.Dataset, min_years: int, notes: list[str]) -> None:
    outcome = outcome_of(panel)
    years = years_of(outcome)
    if not years.size:
        return
    gaps = outcome.sel(year=slice(years[0], years[-1])).isnull()
    if gaps.any():
        notes.append(
            f"{outcome.attrs['place']}: {int(gaps.any('year').sum())} of {gaps.sizes['zone']} "
            f"zones have gaps between {years[0]} and {years[-1]}, {int(gaps.sum())} zone-years in "
            "all. Gaps are left out, never filled."
        )
    weather = panel["weather"]
    enough = long_enough(weather.notnull() & outcome.notnull(), min_years)
    short = weather["reading"][~enough & ~weather["private"]].to_numpy().tolist()
    if short and enough.any():
        notes.append(
            f"{weather.attrs['place']}: {listing(short)} have values in fewer than {min_years} "
            "years, and are left out. Check [season] against the months in the file."
        )
        weather = weather.drop_sel(reading=short)
    missing = weather.isnull() & outcome.notnull()
    if (unusable := missing.any("reading")).any():
        worst = str(missing.sum(["zone", "year"]).idxmax().item())
        notes.append(
            f"{panel['weather'].attrs['place']}: {int(unusable.sum())} zone-years with a known "
            f"{outcome.name} lack some weather (most often {worst}), and are not fitted on by "
            f"a design that reads it: {listing(years_of(unusable.where(unusable)))}."
        )


def no_weather(outcome: xr.DataArray, season: Season) -> StudyWeather:
    """No readings, for the zones and years of the yields or losses."""
    spec, none = WeatherSpec(season=season, readings=[]), np.empty(0, bool)
    readings = xr.DataArray(
        np.empty((*outcome.shape, 0)),
        {"zone": outcome["zone"], "year": outcome["year"], "reading": np.empty(0, object)},
        attrs={"place": outcome.attrs["place"]},
    )
    readings = readings.assign_coords(remove_drift=("reading", none), private=("reading", none))
    as_read = SourceWeather(
        [], [], outcome["zone"].to_numpy().tolist(), spec, {}, Derivable({}, {}), []
    )
    return StudyWeather(readings, spec, WeatherRecord([], spec, {}), as_read)
