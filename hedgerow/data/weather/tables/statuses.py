"""Rows that a table itself marks as forecast, or as preliminary."""

import re

import numpy as np

from hedgerow.data.tables.table import Table
from hedgerow.models.arrays import Mask

_COLUMN = re.compile(
    r"(.+_)?(version|status|type|kind|source|flags?|quality|qualifiers?|stability|stage|state"
    r"|category|product|estado|statut|tipo)"
)
_FORECAST = r"forecast(s|ed)?|fcst|predict(ed|ion)|pr[eé]vision|pron[oó]stico|previs[aã]o"
_PRELIMINARY = (
    r"prelim\w*|provisional|provisoire|provis[oó]ri[oa]|vorläufig|unverified|unvalidated|early"
    r"|(near[ _-])?real[ _-]?time|nrt|era5t|not final"
)
_DENIED = re.compile(r"(?i)(no|non|not)[ _-](?!final)")
_LEGEND = re.compile(r"""[#\s"']*([^\s"',;:=#]{1,2})["']?\s*[=:,;\t]\s*(.+)""")
"""A line that explains a flag."""
_YES = ("1", "1.0", "true", "yes", "y", "x")


def forecast_rows(table: Table) -> Mask:
    return _marked(table, _FORECAST)


def preliminary_rows(table: Table) -> Mask:
    marked = _marked(table, _PRELIMINARY)
    if table.written.has("expver"):  # ERA5's own is 1.
        codes, seen = table.as_written("expver")
        marked |= np.array([cell.removesuffix(".0").lstrip("0") == "5" for cell in seen])[codes]
    return marked


def doubt_in_title(table: Table) -> str:
    """A line around the table that calls its data forecast or preliminary, and marks no row."""
    says = re.compile(rf"(?i)\b(({_FORECAST})(?! system)|prelim\w*|provisional|provisoire)\b")
    lines = (line.strip(" ,;#") for line in table.remarks)
    return next((line[:100] for line in lines if says.search(line) and not _LEGEND.match(line)), "")


def is_status(cell: str) -> bool:
    return bool(re.search(rf"(?i)final|observed|stable|{_FORECAST}|{_PRELIMINARY}", cell))


def is_switch(column: str) -> bool:
    """Whether a column such as is_forecast marks its rows with yes or no."""
    return any(_is_switch(column, words) for words in (_FORECAST, _PRELIMINARY))


def _is_switch(column: str, words: str) -> bool:
    return bool(re.fullmatch(rf"(is_?)?({words})(_flag)?", column))


def _marked(table: Table, words: str) -> Mask:
    marked = np.zeros(len(table.frame), bool)
    says = re.compile(rf"(?i)(\w+[ _-])?({words})([ _-](data|values?|run|estimates?))?\.?")
    legend = (_LEGEND.match(line) for line in table.remarks)
    flags = {each[1] for each in legend if each and re.search(rf"(?i)\b({words})\b", each[2])}
    for column in table.written.labels:
        is_yes_or_no = _is_switch(column, words)
        if is_yes_or_no or _COLUMN.fullmatch(column):
            codes, seen = table.as_written(column)
            if is_yes_or_no and len(seen) <= 3:
                marked |= np.array([cell.casefold() in _YES for cell in seen])[codes]
            else:
                marked |= np.array(
                    [
                        bool(cell in flags or (says.fullmatch(cell) and not _DENIED.match(cell)))
                        for cell in seen
                    ]
                )[codes]
    return marked
