"""What a weather table says of where it comes from: its stations, and its product."""

import re
from collections import defaultdict
from itertools import pairwise

import numpy as np

from hedgerow.data.tables.cells import MISSING, column_key, name_and_unit, zone_id
from hedgerow.data.tables.table import Table
from hedgerow.data.weather.tables.statuses import is_status
from hedgerow.models.arrays import Ints

_PLACE = r"stations?|stn|site|gauge|gage|wmo|estaci[oó]n|esta[cç][aã]o|poste|climate|logger"
_ID = r"id|no\.?|nr|num(ber|mer|ero)?|code?|c[oó]digo|identifier"
STATION_ID = re.compile(
    rf"(.+_)?({_PLACE})_?({_ID})|({_ID})_?(de_|da_)?({_PLACE})|staid|wban|usaf|icao|indicativo"
)
_STATION = re.compile(
    rf"{STATION_ID.pattern}|(.+_)?({_PLACE})(_?nam[en])?|nom(bre|e)?_(de_|da_)?({_PLACE}|usuel)"
)
_PRODUCT = re.compile(r"(data_?)?(product|set|source|version|model)(_(code|name|id|version))?")
_IN_NOTES = re.compile(
    r"[#%*\s\"]*([^\d:=,;\t\"]{3,40}?)\"? *[:=,;\t] *\"?([^,;\t\"]{1,100})[,;\t\"\s]*"
)
_MOST = 20
"""A column with more values than this for one site, or of products, names neither."""


def stations_of(table: Table, site_at: Ints, sites: np.ndarray, own: str) -> dict[str, list[str]]:
    """By site, the ids and names of its stations. `own` is the heading of the sites themselves."""
    found: defaultdict[str, list[str]] = defaultdict(list)
    for column, label in table.written.labels.items():
        if label == own or not _STATION.fullmatch(name_and_unit(column)[0]):
            continue
        codes, seen = table.as_written(column)
        pairs = np.unique(site_at * len(seen) + codes)
        is_measured = any(re.fullmatch(r"-?\d+[.,]\d*[1-9]\d*", cell) for cell in seen)
        if pairs.size <= _MOST * sites.size and not is_measured:
            for site, code in zip(*np.divmod(pairs, len(seen)), strict=True):
                found[sites[site]] += [zone_id(seen[code])] * (seen[code].casefold() not in MISSING)
    if sites.size == 1:
        found[sites[0]] += _noted(table, _STATION)
    return {site: list(dict.fromkeys(ids)) for site, ids in found.items() if ids}


def products_of(table: Table) -> list[str]:
    found = _noted(table, _PRODUCT)
    for column in filter(_PRODUCT.fullmatch, table.written.labels):
        codes, seen = table.as_written(column)
        used = [seen[code] for code in np.unique(codes).tolist()]
        found += used if len(used) <= _MOST else []
    return [each for each in found if each.casefold() not in MISSING and not is_status(each)]


def _noted(table: Table, heading: re.Pattern[str]) -> list[str]:
    """From lines such as "Station number: 99001", or from a line of names over one of values."""
    lines = table.remarks
    pairs = [(pair[1], pair[2]) for line in lines if (pair := _IN_NOTES.fullmatch(line))]
    for names, values in pairwise(line.split(table.separator) for line in lines):
        if len(names) == len(values) and sum(map(bool, names)) > 2 and table.separator != " ":
            pairs += zip(names, values, strict=True)
    return [
        value.strip()
        for name, value in pairs
        if value.strip() and heading.fullmatch(column_key(name))
    ]
