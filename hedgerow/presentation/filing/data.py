"""The data that a contract is settled on: sources, stations, fallbacks and corrections."""

import re
from calendar import month_abbr
from collections.abc import Iterator, Mapping

from hedgerow.models.contracts.contract import Contract
from hedgerow.models.weather.feeds import Feed
from hedgerow.pipelines.exports.dossier import Dossier
from hedgerow.presentation.filing.blocks import (
    MOST_NUMBERS,
    Block,
    Clauses,
    Points,
    Style,
    Text,
    exact,
    heading,
    tables,
    too_many,
)
from hedgerow.wording.term_sheet import data_rules

_FILE = "the contract file, under weather"
_MOST_NOTES = 30
_FOLDERS = re.compile(r"\S*[/\\](?=[^\s/\\]+\.[A-Za-z]\w+)")
"""Before a file's name. They mean nothing to a reader elsewhere."""


def data(dossier: Dossier) -> Iterator[Block]:
    contract = dossier.contract.underlying or dossier.contract
    spec, style = contract.weather, Style.of(contract)
    if contract.is_on_outcome:
        yield Text(_outcomes(contract))
    yield Clauses(list(data_rules(spec)))
    for number, source in enumerate(sorted(spec.sources, key=lambda each: each.fallback), 1):
        yield heading(f"Data source {number}" + ", a fallback" * source.fallback)
        yield Clauses(list(_facts(source)))
        yield from _places(source, style)
    for variable, normal in spec.fill_normals.items():
        yield heading(f"The normals that fill gaps in {variable}")
        own = {zone: each for zone, each in normal.zones.items() if zone in style.zones}
        if 12 * len(own) > MOST_NUMBERS:
            yield too_many(12 * len(own), "normals", _FILE)
            continue
        yield Text("Each is the mean of one period, from {} to {}.".format(*normal.years))
        rows = [[style.zones[zone], *map(exact, each)] for zone, each in own.items()]
        yield from tables(["Zone", *month_abbr[1:]], rows)
    if notes := dossier.data_notes:
        yield heading("What was found when the study's data was read")
        more = [f"The report has {len(notes) - _MOST_NOTES:,} more."] * (len(notes) > _MOST_NOTES)
        yield Points([*(_FOLDERS.sub("", note) for note in notes[:_MOST_NOTES]), *more])


def _outcomes(contract: Contract) -> str:
    rule, prices = contract.loss_rule, contract.price_rule
    what = f"loss, in {contract.unit}"
    if rule:
        what = "yield" + f" of {rule.item}" * bool(rule.item)
        what += f", in {rule.yield_unit}" * bool(rule.yield_unit)
    if prices:
        what += ", and the harvest price" + f", in {prices.unit}" * bool(prices.unit)
    return (
        f"The contract is settled on each zone's measured {what}. It does not state who measures "
        "that, nor for how long corrections count."
    )


def _facts(source: Feed) -> Iterator[tuple[str, str]]:
    """What the contract leaves open is said too, since the parties must then agree on it."""
    days = source.correction_days
    stated = {
        "Provider": source.provider,
        "Data set": source.product,
        "Version": source.version,
        "Status": source.status,
        "Correction period": None if days is None else f"{days} days after the season's data ends",
    }
    yield from ((topic, words or "Not stated.") for topic, words in stated.items())
    for name, variable in source.variables.items():
        yield f"Variable {name}", f"It is {variable.describe()}."
    if source.fill == "none" and not source.fallback:
        yield "Gaps", "None is filled in from this source's own values."
    if source.files:
        yield "Designed on the files", ", ".join(source.files)


def _places(source: Feed, style: Style) -> Iterator[Block]:
    if stations := source.stations:
        is_weighted = stations.method != "nearest"

        def listed(own: Mapping[str, float]) -> str:
            named = (_site(source, s) + f": {exact(w)}" * is_weighted for s, w in own.items())
            return "; ".join(named)

        usual = ", ".join(name for name in source.variables if name not in stations.by_variable)
        how = "with their weights" if is_weighted else "in their order of use"
        for variables, weights in ({usual: stations.weights} | stations.by_variable).items():
            said = {zone: listed(own) for zone, own in weights.items()}
            count = sum(map(len, weights.values()))
            yield from _by_zone(f"Stations for {variables}, {how}", said, count, "stations", style)
    elif cells := source.cells:
        unit = f"in the projection {cells.crs}" if cells.crs else "degrees"
        width, height = cells.size
        yield Text(
            f"The grid's cells measure {width:g} by {height:g} {unit}. A zone's cells are listed "
            'in runs of "x y count weight": so many cells eastward from the one centred on x and '
            "y, each with that weight."
        )
        count = sum(4 * (runs.count(";") + 1) for runs in cells.runs.values())
        yield from _by_zone("Cells", cells.runs, count, "numbers of the cells", style)
    elif sites := {z: _site(source, z, "") for z in source.sites}:
        yield from _by_zone("Measured at", sites, len(sites), "places", style)
    else:
        yield Text("This source gives values for each zone as a whole, and names no station.")


def _by_zone(
    header: str, said: Mapping[str, str], count: int, what: str, style: Style
) -> Iterator[Block]:
    if count > MOST_NUMBERS:
        yield too_many(count, what, _FILE)
    else:
        rows = [(label, said[zone]) for zone, label in style.zones.items() if zone in said]
        yield from tables(["Zone", header], rows, prose=1)


def _site(source: Feed, key: str, name: str | None = None) -> str:
    """A station or a zone's place, with what the study's files said of it."""
    name, site = key if name is None else name, source.sites.get(key)
    if site is None:
        return name
    facts = [each for each in site.stations if each != name]
    facts += [f"longitude {x:g}, latitude {y:g}" for x, y in site.positions]
    return f"{name} ({', '.join(facts)})" if name and facts else name or ", ".join(facts)
