"""Read a later file with the keys of a study's file, as far as it is written in the same way."""

from collections.abc import Callable, Collection
from itertools import combinations
from pathlib import Path
from typing import TypeVar

import pandas as pd

from hedgerow.data.tables.delimited import RawTable
from hedgerow.data.tables.formats.files import read_sheet
from hedgerow.data.tables.formats.stated import with_headings
from hedgerow.errors import InputError
from hedgerow.models.weather.feeds import LAYOUT, TableOptions

Options = TypeVar("Options", bound=TableOptions)
Read = TypeVar("Read")
_SPELLINGS = (("date_format", "date_order"), ("decimal",), ("sheet",))
"""Each group of keys is kept or forgotten as a whole."""


def headers_of(files: Collection[Path | pd.DataFrame], options: TableOptions) -> list[str]:
    """What a stated layout finds above the data of each file, by which their like is known."""
    found = set()
    for file in files if options.layout else ():
        try:
            if isinstance(file, Path):
                found.add(read_sheet(file, ("zone", "date", "year"), options).own_header)
            else:
                found.add(with_headings(RawTable.of(file), "", options).own_header)
        except InputError:
            continue
    return sorted(found)


def read_like(
    read: Callable[[Options], Read],
    options: Options,
    file: Path | pd.DataFrame,
    headers: Collection[str],
    own: Collection[str] = (),
) -> Read:
    """`headers` are the study's. `own` keys are given for this very file, and are never forgotten.

    A file with another header is read by that header, and never by the position of its columns.
    A decimal mark, a form of date and a sheet are kept unless the file cannot be read with them.
    """
    layouts: list[tuple[str, ...]] = [()]
    is_inherited = options.layout and set(LAYOUT).isdisjoint(own)
    if is_inherited and set(headers_of([file], options)).isdisjoint(headers):
        layouts = [LAYOUT] if options.headings else [LAYOUT, ()]
    given = [
        keys
        for keys in _SPELLINGS
        if any(getattr(options, key) for key in keys) and set(keys).isdisjoint(own)
    ]
    defaults, faults = TableOptions(), []
    for count in range(len(given) + 1):
        for groups in combinations(given, count):
            for layout in layouts:
                changes = {
                    key: getattr(defaults, key) for keys in (*groups, layout) for key in keys
                }
                try:
                    return read(options.model_copy(update=changes))
                except InputError as error:
                    faults.append(str(error))
    first, last = faults[0], faults[-len(layouts)]
    if first != last:
        keys = ", ".join(key for keys in given for key in keys if getattr(options, key))
        first += f"\nThat is with the study's {keys}. Without: {last}"
    if layouts == [LAYOUT]:
        first += " The study's headings are not used, since its file began differently."
    raise InputError(first)
