"""Seeded choices that take every option in turn, and amounts that follow the unit of money."""

from zlib import crc32

import numpy as np


class Dice:
    """Each named choice has a deck of its own, so a new one leaves the others as they were."""

    def __init__(self, seed):
        self.seed, self._streams, self._decks = seed, {}, {}

    def stream(self, name):
        return self._streams.setdefault(
            name, np.random.default_rng([self.seed, crc32(name.encode())])
        )

    def deal(self, name, options):
        """No option comes twice before all have come once."""
        deck = self._decks.setdefault((name, len(options)), [])
        deck += [] if deck else self.stream(name).permutation(len(options)).tolist()
        return options[deck.pop()]

    def chance(self, name, one_in=2):
        return self.deal(name, range(one_in)) == 0

    def number(self, name, low, high, digits=2):
        return round(float(self.stream(name).uniform(low, high)), digits)

    def some(self, name, one_in=2, /, **keys):
        """Each of the keys, one time in so many."""
        return {key: value for key, value in keys.items() if self.chance(f"{name} {key}", one_in)}

    def by_zone(self, name, zones, make):
        """One value, or else a table of them."""
        return {zone: make() for zone in zones} if self.chance(f"{name} by zone", 3) else make()


class Money(float):
    """An amount, or an amount for each unit of an index."""


class PerMoney(float):
    """A rate for each unit of money, such as an absolute risk aversion."""


class Places(int):
    """The decimals to which an amount is rounded."""


def in_money(value, digits):
    """Plain keys, in a unit of money that is 10 ** `digits` times smaller."""
    if isinstance(value, dict):
        return {key: in_money(item, digits) for key, item in value.items()}
    if isinstance(value, list):
        return [in_money(item, digits) for item in value]
    if isinstance(value, Money | PerMoney):
        return float(f"{value:f}e{digits if isinstance(value, Money) else -digits}")
    return value - digits if isinstance(value, Places) else value
