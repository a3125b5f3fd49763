"""Find the columns that say a row's year, season, crop, currency or scale, by their words."""

import re

from hedgerow.data.tables.table import Table

# Beside any other word, as in birth_year or previous_crop, a column is about something else.
_OWN = (
    "of|the|for|in|and|de|du|del|name|current|policy|cover|covered|coverage|insured|insurance"
    "|contract|notified|scheme|risk"
)


def heading_words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", heading.casefold())


def columns_of(table: Table, subject: str, beside: str = "name") -> list[str]:
    """Those headed by a `subject`, with no other words than `beside` and such as "of cover".

    Both are patterns for one word. The plainest heading comes first.
    """
    others = f"{beside}|{_OWN}"
    pattern = re.compile(f"(({others}) ?)*({subject})( ?({subject}|{others}))*")
    found = [key for key in table.labels if pattern.fullmatch(" ".join(heading_words(key)))]
    return sorted(found, key=lambda key: len(heading_words(key)))
