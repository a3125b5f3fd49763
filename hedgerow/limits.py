"""Every limit on the size of an input, defined once. docs/limits.md lists them."""

from dataclasses import dataclass
from numbers import Integral

from hedgerow.errors import InputError

FIRST_YEAR, LAST_YEAR = 1000, 3000
"""Of any year that a user writes."""


@dataclass
class Limit:
    what: str
    """What is counted, in the plural."""
    most: int
    remedy: str = "Give fewer."

    def check(self, count: float, place: object) -> None:
        if not count <= self.most:
            raise self.error(place, count)

    def error(self, place: object, count: float | None = None) -> InputError:
        """Without `count` where the counting stopped early."""
        seen = f"{count:,.0f}" if count is not None and count < 1e18 else "too many"
        return InputError(
            f"{place}: there are {seen} {self.what}, and the limit is {self.most:,}. {self.remedy}"
        )


_MB, _GB = 10**6, 10**9
_CUT = "Cut it to the region and the columns that you need, or split it by years."
_DAMAGED = "Check that the file is the right one, and is not damaged."
_DATES = "Correct any date that is mistyped, or leave out the years that you do not need."

# Files
TABLE_BYTES = Limit("bytes in a plain table or a file of shapes", 4 * _GB, _CUT)
UNPACKED_BYTES = Limit("bytes in a compressed table, once it is unpacked", 2 * _GB, _CUT)
WHOLE_BYTES = Limit("bytes in a file that is read whole", 500 * _MB, _CUT)
WORKBOOK_BYTES = Limit("bytes in a workbook, once it is unpacked", _GB, "Save the sheet as CSV.")
GRID_BYTES = Limit("bytes in a compressed grid, once it is unpacked", 20 * _GB, "Unpack it first.")
TOML_BYTES = Limit(
    "bytes in a study or problem file", 10 * _MB, "Keep data in tables, and name them with path."
)
PHRASE_BYTES = Limit("bytes in a file of phrases", _MB, _DAMAGED)
PACKING = Limit(
    "unpacked bytes for each byte of a large compressed file",
    100,
    "If the file is the right one, unpack it first.",
)
LARGE_BYTES = 200 * _MB
"""The unpacked size from which `PACKING` applies."""
MEMBERS = Limit("files in a zip file", 100_000, "Unpack those that you need.")
NESTING = Limit("levels of nesting or parts of a key", 32, _DAMAGED)
DIGITS = Limit("digits before the decimal point of a number", 40, "Correct the number.")

# Tables
COLUMNS = Limit("columns in a table", 70_000, "Give a row for each zone and date, or split it.")
ROWS = Limit("rows in a Parquet file", 100_000_000, _CUT)
LINES = Limit(
    "lines in a table that is read whole", 20_000_000, "Save it as UTF-8 CSV, with only the rows."
)
LINE_LENGTH = Limit("characters in a line", 10_000_000, _DAMAGED)
CELL_LENGTH = Limit("characters in a cell that is read", 10_000, "Shorten it.")
NAME_LENGTH = Limit("characters in a heading", 1_000, "Shorten it.")
SHEET_CELLS = Limit(
    "cells from A1 to the last cell of a sheet",
    30_000_000,
    "Delete any cell that is far from the table, or save the sheet as CSV.",
)

# Data
VARIABLES = Limit(
    "variables in a weather table",
    1_000,
    'Name those that you need in variables. If each column is a zone, add wide = "zone".',
)
ZONES = Limit("zones or regions", 50_000, "Check the zone column, or keep one region with where.")
VALUES = Limit(
    "values in one array, such as zones by dates",
    500_000_000,
    "Check the zones and the dates, or keep one region.",
)
YEARS = Limit("years from the first to the last", 1_000, _DATES)
EMPTY_YEARS = Limit("years with no data between the first and the last", 300, _DATES)
AXIS = Limit(
    "steps on an axis of a grid", 2_000_000, "Cut the grid to the region, or split it by years."
)
GRID_LAYERS = Limit("forecast steps or versions in a grid", 1_000, "Keep those that you need.")
ZONE_CELLS = Limit(
    "grid cells in the boxes around the zones",
    20_000_000,
    "Use a coarser grid or fewer zones, and check that both have their projection.",
)

# Keys and flags
SEED = Limit("seeds to choose from, after 0", 2**63 - 1)
WORKERS = Limit("workers", 256)
RESTARTS = Limit("seeds of a search", 1_000)
DRAWS = Limit("simulated seasons or samples", 1_000_000)
YEAR_COUNT = Limit("years or seasons that a key counts", 10_000)
DAY_COUNT = Limit("days, months or other periods that a key counts", 100_000)
HORIZON = Limit("months of a bundle's horizon", 1_200)
CODE_DIGITS = Limit("digits in a part of a zone's code", 100)
ENTRIES = Limit("entries in a list of settings", 200)
PHASES = Limit("phases in a term sheet", 48)
PRODUCT_TEXT = Limit("characters in a text of [product]", 200, "Shorten it.")
PHRASE_LENGTH = Limit("characters in a phrase", 1_000, "Shorten it.")
READINGS = Limit("readings, periods or components", 10_000)
TREES = Limit("trees in a contract", 100_000)
SERIAL = Limit("versions of a contract, or nodes in a tree", 2**31 - 1)


def require_year(year: object) -> None:
    """For an argument that may be left out."""
    if year is not None and not (
        isinstance(year, Integral) and FIRST_YEAR <= int(year) <= LAST_YEAR
    ):
        raise InputError(
            f"year is {year!r}. Give one whole number, such as 2025. The limits are {FIRST_YEAR} "
            f"and {LAST_YEAR}."
        )


def check_years(years: set[int], place: object) -> None:
    """Every year from the first to the last takes room and time, whether it has data or not."""
    if years:
        first, last = min(years), max(years)
        where = f"{place}, years {first} to {last}"
        YEARS.check(last - first + 1, where)
        EMPTY_YEARS.check(last - first + 1 - len(years), where)
