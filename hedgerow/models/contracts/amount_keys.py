"""The keys with which a term sheet limits and rounds an amount, at any level of the sheet."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import create_model, model_validator

from hedgerow.errors import InputError
from hedgerow.models.arrays import Floats
from hedgerow.models.by_zone import PositiveByZone, ShareByZone, in_every_zone
from hedgerow.models.contracts.limits import CLAUSES, Decimals, Limits
from hedgerow.models.params import Params

if TYPE_CHECKING:

    class _ClauseKeys(Params):
        """Those that other code reads by name."""

        max_payout: PositiveByZone | None = None
        min_payout: PositiveByZone | None = None
        franchise: ShareByZone | None = None

else:
    _TYPES = {"money": PositiveByZone, "share": ShareByZone, "decimals": Decimals}
    _ClauseKeys = create_model(
        "_ClauseKeys",
        __base__=Params,
        **{each.study_key: (_TYPES[each.given_as] | None, None) for each in CLAUSES.values()},
    )

_FRANCHISE_IN_MONEY = {
    "franchise": replace(CLAUSES["franchise"], study_key="franchise_amount", given_as="money")
}


class AmountKeys(_ClauseKeys):
    """The `study_key` of each of `CLAUSES`. Money and shares may differ by zone."""

    franchise_amount: PositiveByZone | None = None
    """The franchise in money, in place of a share."""

    @model_validator(mode="after")
    def _has_one_franchise(self) -> Self:
        if self.franchise is not None and self.franchise_amount is not None:
            raise ValueError("franchise and franchise_amount set the same thing. Give only one.")
        return self

    def most_in(self, zones: Sequence[str], owner: str, otherwise: Floats) -> Floats:
        """(zone,) values of `max_payout`, where it is given."""
        if self.max_payout is None:
            return otherwise
        return in_every_zone(self.max_payout, zones, owner, "max_payout")

    def limits(
        self, zones: Sequence[str], owner: str, most: Floats, capped: bool = False
    ) -> Limits | None:
        """None where nothing is done to the amount. Unless `capped`, it cannot pass `most`."""
        clauses = CLAUSES if self.franchise_amount is None else CLAUSES | _FRANCHISE_IN_MONEY
        given = {
            key: clause
            for key, clause in clauses.items()
            if key != "cap" and getattr(self, clause.study_key) is not None
        }
        if not (capped or given):
            return None
        if np.isinf(most).any() and any(
            c.given_as == "share" or c.needs_cap for c in given.values()
        ):
            raise InputError(
                f"{owner} has a franchise or a factor, which is a share of the most that it pays. "
                "Give its max_payout."
            )
        levels = {key: np.full(len(zones), np.nan) for key in CLAUSES}
        levels["cap"] = np.where(np.isfinite(most), most, np.nan)
        for key, clause in given.items():
            level = in_every_zone(getattr(self, clause.study_key), zones, owner, clause.study_key)
            if clause.given_as == "money" and (over := level > most).any():
                z = int(over.argmax())
                raise InputError(
                    f"{owner} has a {clause.study_key} of {level[z]:g}, but pays at most "
                    f"{most[z]:g} in zone {zones[z]}. Lower the {key}."
                )
            levels[key] = most * level if clause.given_as == "share" else level
        return Limits(levels)
