"""Join the zones of one file to those of another."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

import numpy as np
import xarray as xr

from hedgerow.data.tables.cells import without_accents, zone_key
from hedgerow.errors import InputError, listing

_SUGGESTIONS = 20


@dataclass(frozen=True)
class StudyZones:
    """The zones of a study, to which those of each file are joined."""

    zones: list[str] = field(default_factory=list)
    owner: str = ""
    """Where `zones` came from."""
    names: dict[str, str] = field(default_factory=dict)
    """The name of each id that has one, from any file."""
    shapes: xr.DataArray | None = None
    closed: bool = False
    """Whether other zones are of no use."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """The other ids that some of the study's files have for these zones."""

    def join(
        self, theirs: Sequence[str], names: Mapping[str, str], place: str, notes: list[str]
    ) -> dict[str, str]:
        """Our id for each of a file's that has one: by id, or where one side has only names by a
        name that is unique on both. Near misses are noted, and never joined."""
        ours = {zone_key(zone): zone for zone in self.zones}
        links = spelt_as(theirs, self.zones)
        named = {zone_key(zone): zone_key(name) for zone, name in {**self.names, **names}.items()}
        by_name: dict[str, list[str]] = {}
        for key, zone in ours.items():
            by_name.setdefault(named.get(key, key), []).append(zone)
        pairs = []
        for zone in theirs:
            key = zone_key(zone)
            same = by_name.get(named.get(key, key), []) if zone not in links else []
            pairs += [(zone, own) for own in same if not {key, zone_key(own)} <= named.keys()]
        uses = (
            Counter(zone for zone, _ in pairs),
            Counter([*links.values(), *(o for _, o in pairs)]),
        )
        by_names = {zone: own for zone, own in pairs if uses[0][zone] == uses[1][own] == 1}
        if by_names:
            notes.append(f"{place}: joined {len(by_names)} zones to {self.owner} by their names.")
        links |= by_names

        lacking = sorted(set(self.zones) - set(links.values()))
        near = _near_misses([zone for zone in theirs if zone not in links], lacking, named)
        advice = f" If they are the same, add aliases = {{ {', '.join(near)} }}." if near else ""
        if self.closed and not links:
            raise InputError(
                f"{place}: none of its zones ({listing(theirs, 3)}) match those of {self.owner} "
                f"({listing(self.zones, 3)}). Use the same zone ids in both, or set aliases, "
                f"zone or stations.{advice}"
            )
        if near:
            notes.append(f"{place}: some zones nearly match those of {self.owner}.{advice}")
        return links


def spelt_as(
    theirs: Collection[str], ours: Collection[str], aliases: Mapping[str, str] | None = None
) -> dict[str, str]:
    """Our id for each of theirs that is the same zone: by its id or an alias, or where one
    side leaves out the accents and no other zone is then spelt alike."""
    known = {zone_key(alias): zone for alias, zone in (aliases or {}).items()}
    known |= {zone_key(zone): zone for zone in ours}
    links = {zone: known[zone_key(zone)] for zone in theirs if zone_key(zone) in known}
    if len(links) == len(theirs):
        return links
    plain: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for key, zone in known.items():
        plain[without_accents(key)][key] = zone
    uses = Counter(without_accents(key) for key in set(map(zone_key, theirs)))
    for zone in (zone for zone in theirs if zone not in links):
        bare = without_accents(key := zone_key(zone))
        # Names with different accents are different names.
        if (bare == key or bare in plain[bare]) and len({*plain[bare].values()}) == uses[bare] == 1:
            links[zone] = next(iter(plain[bare].values()))
    return links


def _near_misses(theirs: list[str], ours: Collection[str], named: Mapping[str, str]) -> list[str]:
    """Suggested aliases. Codes are compared by their names, since 17001 is no kin of 17003."""
    words: dict[str, list[str]] = {}
    for zone in theirs:
        if not (word := named.get(zone_key(zone), zone_key(zone))).isdigit():
            words.setdefault(word, []).append(zone)
    found = []
    for zone in list(ours)[: 10 * _SUGGESTIONS]:
        word = named.get(zone_key(zone), zone_key(zone))
        near = get_close_matches(word, words, 1, 0.8)
        near = near or [other for other in words if len(other) > 4 and other in word][:1]
        found += [f'"{other}" = "{zone}"' for each in near for other in words[each]]
    return found[:_SUGGESTIONS]


def match_zones(
    data: xr.DataArray, zones: Sequence[str], owner: str, aliases: Mapping[str, str] | None = None
) -> xr.DataArray:
    """The part of `data` that is about `zones`, in their order and spelling.

    `owner` names where `zones` came from. Raises an `InputError` where none match.
    """
    theirs = data["zone"].to_numpy().tolist()
    links = spelt_as(theirs, zones, aliases)
    if not links:
        StudyZones(list(zones), owner, closed=True).join(theirs, {}, data.attrs["place"], [])
    for zone, count in Counter(links.values()).items():
        if count > 1:
            both = " and ".join(repr(own) for own in links if links[own] == zone)
            raise InputError(f"{data.attrs['place']}: {both} are both the zone {zone}. Keep one.")
    return linked(data, links, zones)


def linked(data: xr.DataArray, links: Mapping[str, str], zones: Sequence[str]) -> xr.DataArray:
    """`data` under our ids and in the order of `zones`, for the zones that `links` joins."""
    theirs = {ours: zone for zone, ours in links.items()}
    shared = [zone for zone in zones if zone in theirs]
    matched = data.sel(zone=[theirs[zone] for zone in shared])
    return matched.assign_coords(zone=np.array(shared, object))
