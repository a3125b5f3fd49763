"""Choose each zone's name from what the study's files call it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from hedgerow.data.tables.cells import without_accents, zone_key

Labels: TypeAlias = Mapping[str, tuple[str, str]]
"""By our id for a zone, one file's id for it, and that file's name for it or nothing."""


def labels_of(links: Mapping[str, str], names: Mapping[str, str]) -> Labels:
    return {ours: (theirs, names.get(theirs, "")) for theirs, ours in links.items()}


def best_names(
    zones: Sequence[str], of_zones: Sequence[Labels], of_weather: Sequence[Labels]
) -> dict[str, str]:
    """The first name that a file gives, or else the id, in the best spelling that any file has.

    A name in a weather file may be a station's, so it stands only for a code. One name for all
    of several zones names something else, such as the crop. Zones that keep their id are left out.
    """
    files = [*of_zones, *of_weather]
    naming = [len(each) == 1 or len({name for _, name in each.values()}) > 1 for each in files]
    best = {}
    for zone in zones:
        labels = [each.get(zone, ("", "")) for each in files]
        last = len(files) if any(map(str.isdigit, zone)) else len(of_zones)
        given = [name for (_, name), names in zip(labels[:last], naming, strict=False) if names]
        words = (name for name in [*given, zone] if any(map(str.isalpha, name)))
        if name := next(words, None):
            best[zone] = _best_spelling(name, (text for pair in labels for text in pair))
    return {zone: name for zone, name in best.items() if name != zone}


def _best_spelling(name: str, seen: Iterable[str]) -> str:
    """With capitals and small letters, then with accents. A code keeps its own spelling."""
    if any(map(str.isdigit, name)):
        return name
    key = without_accents(zone_key(name))
    alike = [name, *(text for text in seen if text and without_accents(zone_key(text)) == key)]
    return max(alike, key=lambda t: (not (t.islower() or t.isupper()), not t.isascii(), " " in t))
