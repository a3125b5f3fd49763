"""Make one value of the rows that share a zone and a date, as the key `combine` asks."""

import numpy as np
import pandas as pd

from hedgerow.data.tables.cells import column_key
from hedgerow.models.arrays import Floats, Ints
from hedgerow.models.weather.feeds import Combination, TableOptions

_FEWEST_GROUPS = 10
_USUAL_SHARE = 2 / 3


def rule_for(name: str, options: TableOptions) -> Combination | None:
    if not isinstance(options.combine, dict):
        return options.combine
    return {column_key(key): how for key, how in options.combine.items()}.get(name)


def combined(
    values: Floats, groups: Ints, how: Combination, months: Ints | None = None, least: int = 0
) -> Floats:
    """For each row, the value of its group.

    `months` label the rows of one site and month. Where they are given, an incomplete group is
    unknown: one with fewer values than most of its month have, or, if they have no usual number,
    one with an empty cell. So is one with fewer than `least`.
    """
    rows = pd.Series(values).groupby(groups)
    counts = rows.transform("count").to_numpy()
    found = np.where(counts > 0, rows.transform(how).to_numpy(), np.nan)
    if months is None or how in ("first", "last"):
        return found
    each = pd.DataFrame({"month": months, "count": counts})[~pd.Index(groups).duplicated()]
    tally = each[each["count"] > 0].value_counts().rename("groups").reset_index()
    total = tally.groupby("month")["groups"].transform("sum")
    usual = tally[(tally["groups"] >= _USUAL_SHARE * total) & (total >= _FEWEST_GROUPS)]
    needed = usual.set_index("month")["count"].reindex(months).to_numpy(float)
    needed = np.where(np.isnan(needed), rows.transform("size").to_numpy(), needed)
    return np.where(counts < np.maximum(needed, least), np.nan, found)


def usual_count(values: Floats, groups: Ints) -> int:
    """The number of values that most groups have; 0 if they have no usual number."""
    counts = np.bincount(np.unique(groups[~np.isnan(values)], return_counts=True)[1])
    is_usual = counts.sum() >= _FEWEST_GROUPS and counts.max() >= _USUAL_SHARE * counts.sum()
    return int(counts.argmax()) if is_usual else 0
