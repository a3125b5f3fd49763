"""The names by which people know a contract's zones."""

import re
from collections import Counter
from collections.abc import Mapping

from hedgerow.models.contracts.contract import Contract

_PARTS = " / "
_SMALL = frozenset("and of the de del da das do dos du des la las le les los el en et y e".split())  # noqa: SIM905
_ROMAN = re.compile(r"(?i)x{0,2}(ix|iv|v?i{0,3})")
_WORDS = re.compile(r"[\w .,'\u2019()&/-]{3,}")
_LONGEST_CODE = 4


def zone_names(contract: Contract) -> dict[str, str]:
    """By zone id, a name that no other zone has. Tables that programs read keep the id."""
    ids = _capitalised(_without_shared_part({zone: zone for zone in contract.zones}))
    names = _capitalised(_without_shared_part({z: contract.names.get(z, z) for z in ids}))
    uses = Counter(map(str.casefold, names.values()))
    for zone, name in names.items():
        if uses[name.casefold()] > 1:
            says_it = name.casefold() in ids[zone].casefold()
            names[zone] = ids[zone] if says_it else f"{name} ({ids[zone]})"
    uses = Counter(names.values())
    clashing = {zone for zone, name in names.items() if uses[name] > 1}
    names |= {zone: zone for zone in clashing}
    return names if len(set(names.values())) == len(names) else {zone: zone for zone in names}


def with_names(text: str, names: Mapping[str, str]) -> str:
    """A message that lists zones by id, with those ids written as names. Codes stay as they are."""
    names = {
        zone: name
        for zone, name in names.items()
        if name != zone and name.casefold() in zone.casefold() and zone in text
    }
    ids = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    return re.sub(rf"(?<!\w)({ids})(?!\w)", lambda m: names[m[0]], text) if names else text


def _without_shared_part(names: dict[str, str]) -> dict[str, str]:
    """Such as the state, where all the districts are in one. A code keeps its parts."""
    parts = [name.partition(_PARTS) for name in names.values()]
    is_shared = len(parts) > 1 and len({first.casefold() for first, _, _ in parts}) == 1
    if is_shared and all(any(map(str.isalpha, rest)) for _, _, rest in parts):
        return _without_shared_part({z: part[2] for z, part in zip(names, parts, strict=True)})
    return names


def _capitalised(names: dict[str, str]) -> dict[str, str]:
    """Short words in capitals are codes, such as KEN, unless longer names are in capitals too."""
    shouts = any(
        name.isupper() and re.search(rf"[^\W\d_]{{{_LONGEST_CODE + 1}}}", name)
        for name in names.values()
    )
    return {
        zone: _PARTS.join(_proper(part, shouts) for part in name.split(_PARTS))
        for zone, name in names.items()
    }


def _proper(name: str, shouts: bool) -> str:
    """A name that has both capitals and small letters is as someone meant it."""
    if not _WORDS.fullmatch(name) or not (name.islower() or (name.isupper() and shouts)):
        return name
    has_digits = any(map(str.isdigit, name))
    words = (name if has_digits else name.replace("_", " ")).split()
    for at, word in enumerate(words):
        if any(map(str.isdigit, word)) or (has_digits and len(word) < _LONGEST_CODE):
            continue
        if 0 < at < len(words) - 1 and word.lower() in _SMALL:
            words[at] = word.lower()
        elif at and _ROMAN.fullmatch(word):
            words[at] = word.upper()
        else:
            words[at] = re.sub(r"[^\s().,/&-]+", _word, word.lower())
    return " ".join(words) or name


def _word(found: re.Match[str]) -> str:
    """As in McLean and O'Brien, but Murang'a."""
    prefix = re.match(r"mc(?=[^aeiouh]|h[ae]n)|[dlo]['\u2019]|", found[0])
    cut = prefix.end() if prefix else 0
    return found[0][:cut].capitalize() + found[0][cut:].capitalize()
