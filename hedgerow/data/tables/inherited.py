"""Read a later file with the keys of a study's file, as far as it is written in the same way."""

from collections.abc import Callable, Collection
from itertools import combinations
from typing import TypeVar

from hedgerow.errors import InputError
from hedgerow.models.weather.feeds import LAYOUT, TableOptions

Options = TypeVar("Options", bound=TableOptions)
Read = TypeVar("Read")
_SPELLINGS = (LAYOUT, ("date_format", "date_order"), ("decimal",), ("sheet",))
"""Each group of keys is kept or forgotten as a whole."""


def read_like(
    read: Callable[[Options], Read],
    options: Options,
    own: Collection[str] = (),
    is_found: Callable[[Read], bool] | None = None,
) -> Read:
    """`own` are the keys that are given for this very file, and are never forgotten.

    A file that has a header of its own is read by it, so the layout is tried second. A decimal
    mark, a form of date and a sheet are kept unless the file cannot be read with them.
    """
    given = [
        keys
        for keys in _SPELLINGS
        if any(getattr(options, key) for key in keys) and set(keys).isdisjoint(own)
    ]
    choices = [each for count in range(len(given) + 1) for each in combinations(given, count)]
    choices.sort(key=lambda each: (sum(keys != LAYOUT for keys in each), LAYOUT not in each))
    defaults, faults = TableOptions(), {}
    for forgotten in choices:
        changes = {key: getattr(defaults, key) for keys in forgotten for key in keys}
        try:
            found = read(options.model_copy(update=changes))
        except InputError as error:
            faults[forgotten] = error
            continue
        # Under its own header, a file may lack only the names that `headings` gives.
        if is_found is None or is_found(found) or LAYOUT not in forgotten:
            return found
        faults[forgotten] = InputError("it has no column that the contract pays on.")
    as_studied, by_itself = faults[()], faults[tuple(given)]
    if str(as_studied) == str(by_itself):
        raise as_studied
    keys = ", ".join(key for keys in given for key in keys if getattr(options, key))
    raise InputError(f"{as_studied}\nThat is with the study's {keys}. By itself: {by_itself}")
