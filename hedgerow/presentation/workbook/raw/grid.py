"""A sheet that is built a column at a time, with a row for each zone and period."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hedgerow.models.arrays import Floats
from hedgerow.presentation.workbook.book import Book, column_name, row_number, sheet_prefix
from hedgerow.presentation.workbook.live import Live, Operand, Texts, live


@dataclass(frozen=True, eq=False)
class Column(Live):
    span: Texts | None = None
    """(zone, 1): all of a zone's rows as one range."""

    def reduced(self, function: str) -> Live:
        """SUM, MAX or MIN of the cells that are known."""
        assert self.span is not None
        how = {"SUM": np.add, "MAX": np.fmax, "MIN": np.fmin}[function]
        values = np.nan_to_num(self.value) if function == "SUM" else self.value
        return Live(function + "(" + self.span + ")", how.reduce(values, axis=1, keepdims=True))

    def weighed(self, *weights: "Column") -> Live:
        """The sum of its known cells, each times those beside it in `weights`."""
        spans = reduce(lambda text, each: text + "," + each.span, weights, self.span)
        product = reduce(np.multiply, [each.value for each in weights], np.nan_to_num(self.value))
        return Live.of("SUMPRODUCT(" + spans + ")", product.sum(axis=1, keepdims=True))

    def gaps(self, inside: "Column") -> Live:
        """How many of its cells are unknown where `inside` is 1."""
        assert self.span is not None and inside.span is not None
        count = (inside.value * np.isnan(self.value)).sum(axis=1, keepdims=True)
        return Live("SUMPRODUCT(" + inside.span + "*ISTEXT(" + self.span + "))", count)

    def shifted(self, by: int) -> Live:
        """Each row's cell so many rows on. Past either end it is that end's own."""
        count = self.value.shape[1]
        return self.at(np.clip(np.arange(count) + by, 0, count - 1))

    def last(self, rows: int) -> Live:
        """The sum of the known cells among the last `rows`, which end with each row's own."""
        own = np.vectorize(lambda address: address.rpartition("!")[2], [object])(self.text)
        padded = np.pad(np.nan_to_num(self.value), ((0, 0), (rows - 1, 0)))
        total = sliding_window_view(padded, rows, axis=1).sum(axis=-1)
        return Live("SUM(" + self.shifted(1 - rows).text + ":" + own + ")", total)

    def before(self, first: Operand) -> Live:
        """The cell of the row before, and `first` in the first row."""
        first, earlier = live(first), self.shifted(-1)
        is_first = np.arange(self.value.shape[1]) == 0
        both = (
            np.where(is_first, first.text, earlier.text),
            np.where(is_first, first.value, earlier.value),
        )
        return Live(*both).doubtful() if self.needs else Live(*both)


@dataclass(frozen=True)
class _Content:
    heading: str
    formulas: Texts | None
    values: Floats
    style: str


class Grid:
    """Nothing is written until `write`, so that a layout can be tried for its size."""

    def __init__(self, name: str, note: str, zones: Sequence[str] | None, periods: int) -> None:
        """Without `zones` it has one block of rows, which all zones share."""
        self.name, self.note, self.zones = name, note, zones
        self.shape = len(zones or [""]), periods
        self._contents: list[_Content] = []
        self._columns: dict[str, Column] = {}
        rows = [str(row_number(row)) for row in range(self.shape[0] * periods)]
        self._rows = np.array(rows, object).reshape(self.shape)

    @property
    def cells(self) -> int:
        return len(self._contents) * self._rows.size

    def add(self, heading: str, content: Live, style: str = "number", sure: bool = False) -> Column:
        """A column of formulas. `sure` says that none of them can come out unknown."""
        content = content.guarded()
        return self._append(_Content(heading, content.text, content.value, style), sure)

    def once(self, heading: str, make: Callable[[], Column]) -> Column:
        """The column with this heading, made if there is none yet."""
        return self._columns[heading] if heading in self._columns else make()

    def column(self, heading: str) -> Column:
        return self._columns[heading]

    def numbers(self, heading: str, values: Floats, style: str = "number") -> Column:
        """A column of constants, or with the style "input" of cells to be typed."""
        sure = style != "input" and not np.isnan(values).any()
        return self._append(_Content(heading, None, values, style), sure)

    def running(
        self,
        heading: str,
        first: Operand,
        step: Callable[[Live, slice], Live],
        style: str = "number",
        sure: bool = False,
    ) -> Column:
        """A column in which `step` makes each row from the row before, and from `first`."""
        addresses, earlier, made = self._addresses(), live(first), []
        for k in range(self.shape[1]):
            made.append(step(earlier, slice(k, k + 1)).guarded())
            earlier = Live(addresses[:, k : k + 1], made[-1].value)
            earlier = earlier if sure else earlier.doubtful()
        one = self.shape[0], 1
        text = np.hstack([np.broadcast_to(each.text, one) for each in made])
        value = np.hstack([np.broadcast_to(each.value, one) for each in made])
        return self._append(_Content(heading, text, value, style), sure)

    def write(self, book: Book) -> None:
        if not self._contents:
            return
        sheet, own = book.sheet(self.name), sheet_prefix(self.name)
        labels = {"Zone": 20} if self.zones else {}
        sheet.head(self.note, labels, [content.heading for content in self._contents])
        for row, zone in enumerate(np.repeat(np.array(self.zones or [], object), self.shape[1])):
            sheet.put(row, 0, sheet.zones.get(zone, zone))  # It may be "the chosen zone".
        for column, content in enumerate(self._contents, len(labels)):
            values = np.broadcast_to(content.values, self.shape).ravel().tolist()
            if content.formulas is None:
                unknown = None if content.style == "input" else "none"
                for row, value in enumerate(values):
                    sheet.put(row, column, unknown if value != value else value, content.style)
                if content.style == "input":
                    sheet.accept_numbers(len(values), range(column, column + 1))
                continue
            formulas = np.broadcast_to(content.formulas, self.shape).ravel().tolist()
            for row, (text, value) in enumerate(zip(formulas, values, strict=True)):
                shown = "" if value != value else value
                sheet.formula(row, column, text.replace(own, ""), shown, content.style)

    def _addresses(self) -> Texts:
        return sheet_prefix(self.name) + self._letters + self._rows

    @property
    def _letters(self) -> str:
        return column_name(len(self._contents) + bool(self.zones))

    def _append(self, content: _Content, sure: bool) -> Column:
        text, value = self._addresses(), np.broadcast_to(content.values, self.shape)
        span = text[:, :1] + ":" + self._letters + self._rows[:, -1:]
        column = Column(text, value, () if sure else (Live(text, value),), span)
        self._contents.append(content)
        self._columns[content.heading] = column
        return column
