"""Rows that a table itself marks as forecast, or as preliminary."""

import re

import numpy as np

from hedgerow.data.tables.table import Table
from hedgerow.models.arrays import Mask

_COLUMN = re.compile(
    r"(.+_)?(version|status|type|kind|source|flags?|quality|qualifiers?|stability|stage|state"
    r"|category|product|remarks?|notes?|comments?|estado|statut|tipo)"
)
_FORECAST = r"forecast(s|ed)?|fcst|predict(ed|ion)|pr[eé]vision|pron[oó]stico|previs[aã]o"
_PRELIMINARY = (
    r"prelim\w*|provisional|provisoire|provis[oó]ri[oa]|vorläufig|unverified|unvalidated|early"
    r"|(near[ _-])?real[ _-]?time|nrt|era5t|not final"
)
_YES = ("1", "1.0", "true", "yes", "y", "x")


def forecast_rows(table: Table) -> Mask:
    return _marked(table, _FORECAST)


def preliminary_rows(table: Table) -> Mask:
    return _marked(table, _PRELIMINARY)


def is_status(cell: str) -> bool:
    return bool(re.search(rf"(?i)final|observed|stable|{_FORECAST}|{_PRELIMINARY}", cell))


def is_switch(column: str) -> bool:
    """Whether a column such as is_forecast marks its rows with yes or no."""
    return any(_is_switch(column, words) for words in (_FORECAST, _PRELIMINARY))


def _is_switch(column: str, words: str) -> bool:
    return bool(re.fullmatch(rf"(is_?)?({words})(_flag)?", column))


def _marked(table: Table, words: str) -> Mask:
    marked, says = (
        np.zeros(len(table.frame), bool),
        re.compile(rf"(?i)(?<![a-z])({words})(?![a-z])"),
    )
    for column in table.written.labels:
        is_yes_or_no = _is_switch(column, words)
        if is_yes_or_no or _COLUMN.fullmatch(column):
            codes, seen = table.as_written(column)
            if is_yes_or_no and len(seen) <= 3:
                marked |= np.array([cell.casefold() in _YES for cell in seen])[codes]
            else:
                marked |= np.array([bool(says.search(cell)) for cell in seen])[codes]
    return marked
