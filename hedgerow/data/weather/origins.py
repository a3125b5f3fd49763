"""Where a study's weather was measured, and whether a later file is of the same places."""

from collections.abc import Callable, Sequence

import numpy as np
import shapely

from hedgerow.data.tables.cells import without_accents, zone_key
from hedgerow.data.weather.blocks import Block
from hedgerow.errors import InputError, listing
from hedgerow.models.weather.feeds import Feed, Site
from hedgerow.models.weather.spatial import distances_km

NEAR_KM, FAR_KM = 5.0, 50.0
"""A point that has moved further than the first gets a note, and than the second a refusal."""
_IF_AGREED = (
    "If the insurer has agreed to the change, settle from a table with only zone, date and values"
)


def sites_of(blocks: Sequence[Block]) -> dict[str, Site]:
    stations: dict[str, dict[str, None]] = {}
    positions: dict[str, set[tuple[float, float]]] = {}
    for block in blocks:
        for site, ids in block.stations.items():
            stations.setdefault(site, {}).update(dict.fromkeys(ids))
        # Of rows that are combined, the first may be any of several gauges.
        for site, at in () if block.combined else block.locations.items():
            if np.isfinite(at).all():
                positions.setdefault(site, set()).add(at)
    return {
        site: Site(
            stations=sorted(stations.get(site, ())), positions=sorted(positions.get(site, ()))
        )
        for site in sorted({*stations, *positions})
    }


def products_in(blocks: Sequence[Block]) -> list[str]:
    return sorted({product for block in blocks for product in block.products})


def check_origins(
    blocks: Sequence[Block], feed: Feed, zone_of: Callable[[str], str], notes: list[str]
) -> None:
    """Refuse another station's or place's file, and note another product. A file that says
    nothing of these is taken on trust."""
    agreed = {zone_key(zone_of(site)): each for site, each in feed.sites.items()}
    for place in dict.fromkeys(block.place for block in blocks):
        own = [block for block in blocks if block.place == place]
        for name, site in sites_of(own).items():
            if ours := agreed.get(zone_key(zone := zone_of(name))):
                _check_station(site, ours, f"{place}: the weather of {zone}", notes)
                _check_position(site, ours, f"{place}: the weather of {zone}", notes)
        known = set(map(zone_key, feed.products))
        if known and (others := [p for p in products_in(own) if zone_key(p) not in known]):
            notes.append(
                f"{place}: this is {listing(map(repr, others))}, but the contract was made on "
                f"{listing(map(repr, feed.products))}. Check that it is the same product before "
                "paying."
            )


def _check_station(theirs: Site, ours: Site, about: str, notes: list[str]) -> None:
    """A name may be spelt anew, so only a code is held to."""
    (codes, names), (our_codes, our_names) = (_codes_and_names(s.stations) for s in (theirs, ours))
    if our_codes and (others := [c for key, c in codes.items() if key not in our_codes]):
        text = (
            f"{about} is from station {listing(others)}, but the contract was made on "
            f"{listing(our_codes.values())}."
        )
        # One station can have codes in several networks, and a file may add one of them.
        if len(others) == len(codes):
            raise InputError(f"{text} Give that station's file. {_IF_AGREED}.")
        notes.append(f"{text} Check this before paying.")
    elif names and our_names and not (codes and our_codes) and names.keys().isdisjoint(our_names):
        notes.append(
            f"{about} is from the station {listing(names.values())}, but the contract was made on "
            f"{listing(our_names.values())}. Check that it is the same one before paying."
        )


def _codes_and_names(ids: list[str]) -> tuple[dict[str, str], dict[str, str]]:
    keys = {without_accents(zone_key(each.rpartition(":")[2] or each)): each for each in ids}
    codes = {key: each for key, each in keys.items() if 2 * sum(map(str.isdigit, key)) >= len(key)}
    return codes, {key: each for key, each in keys.items() if key not in codes}


def _check_position(theirs: Site, ours: Site, about: str, notes: list[str]) -> None:
    if not theirs.positions or not ours.positions:
        return
    apart = distances_km(shapely.points(ours.positions), np.array(theirs.positions))
    furthest = int(apart.min(axis=0).argmax())
    nearest = int(apart[:, furthest].argmin())
    km, points = apart[nearest, furthest], (theirs.positions[furthest], ours.positions[nearest])
    where, agreed = (f"latitude {y:g}, longitude {x:g}" for x, y in points)
    text = f"{about} is for {where}, {km:,.0f} km from the contract's point at {agreed}."
    if km > FAR_KM:
        raise InputError(f"{text} Give that point's file. {_IF_AGREED}.")
    if km > NEAR_KM:
        notes.append(f"{text} Check this before paying.")
