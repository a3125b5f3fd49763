"""What the exports of ICRISAT, FAOSTAT and the weather services leave unsaid."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from hedgerow.data.tables import wide
from hedgerow.data.tables.cells import zone_key
from hedgerow.data.tables.columns import stacked
from hedgerow.data.tables.declared import with_declared_weather
from hedgerow.data.tables.providers.noaa import with_noaa_rules
from hedgerow.data.tables.providers.power import with_power_rules
from hedgerow.data.tables.table import Table
from hedgerow.errors import InputError, listing, suggestion
from hedgerow.models.weather.feeds import WeatherOptions

HEADERS = frozenset(
    {"state_name", "dist_name", "area", "element", "item", "station", "parameter", "doy"}
)


def is_icrisat(table: Table) -> bool:
    return table.has("state_name", "dist_name")


def icrisat(table: Table, as_headed: Table) -> Table:
    """A zone is a state and a district together, since district names recur. -1 is unknown."""
    table = replace(table, missing=(*table.missing, "-1"))
    if table.has("zone"):
        return table
    zones = as_headed.zones("state_name") + " / " + as_headed.zones("dist_name")
    label = " and ".join(as_headed.labels[key] for key in ("state_name", "dist_name"))
    return table.assign("zone", zones, label).assign("name", as_headed.text("dist_name"))


def is_faostat(table: Table) -> bool:
    return table.has("element", "item", "value") and (table.has("area") or table.has("zone"))


def faostat_by_row(table: Table) -> Table:
    """From the bulk download that has Y2010, and its flag Y2010F, for each year."""
    groups = wide.by_year(table) if table.has("element", "item") and not table.has("year") else {}
    if "" not in groups:
        return table
    others = {column for rest, columns in groups.items() if rest for column in columns}
    long = table.without(others).melted(groups[""], "year", "value")
    if list(groups.get("f", {}).values()) != list(groups[""].values()):
        return long
    return long.assign("flag", stacked([table.frame[column] for column in groups["f"]]))


def faostat_item(table: Table, item: str | None) -> Table:
    """One item's rows, by country."""
    items = table.text("item")
    table = table.where(items == choose_item(list(dict.fromkeys(items)), item, table.place))
    if table.has("flag"):
        table = table.overwritten("value", table.having("flag", lambda f: f.upper() == "M"), "")
    return table if table.has("zone") else table.renamed({"zone": "area"})


def faostat(table: Table, element: str, item: str | None) -> tuple[Table, str]:
    """The yearly rows of one item's `element`, such as "Yield", and their unit."""
    elements = np.char.lower(table.text("element").astype(str))
    wanted = np.char.startswith(elements, element.lower())
    if table.has("months"):
        wanted &= np.char.lower(table.text("months").astype(str)) == "annual value"
    if not wanted.any():
        raise InputError(f"{table.place}: no yearly row's Element is {element}. Export that one.")
    table = faostat_item(table.where(wanted), item)
    if len(units := set(table.text("unit"))) > 1:
        raise InputError(
            f"{table.place}: the rows are in {listing(sorted(units))}. Keep one unit, with where."
        )
    if table.has("flag"):
        flags = np.char.upper(table.text("flag").astype(str))
        if guessed := int(np.isin(flags, ["E", "I"]).sum()):
            table.note(
                f"{guessed} of {flags.size} values are FAO's estimates, not official figures"
            )
    return table, units.pop()


def choose_item(items: list[str], item: str | None, place: str) -> str:
    """The one of `items` that is asked for, or the only one."""
    if item is None and len(items) > 1:
        raise InputError(
            f"{place}: the file has several items. Set item to one of: "
            f"{listing(map(repr, items), 12)}."
        )
    found = [each for each in items if item is None or zone_key(each) == zone_key(item)]
    if not found:
        near = [each for each in items if zone_key(item or "") in zone_key(each)]
        raise InputError(
            f"{place}: there is no item {item!r}. {suggestion(str(item), near or items)}"
        )
    return found[0]


def weather_export(table: Table, options: WeatherOptions, wanted: Collection[str]) -> Table:
    """The table with what its preamble or its provider's habits say: its place and its units."""
    return with_power_rules(with_declared_weather(with_noaa_rules(table)), options, wanted)
