"""What a contract did for farmers and for the insurer.

Every function takes outcomes of shape (row, case) with a probability for each case, and gives
one figure a row. A row is the whole region, one zone, or one bootstrap resample of years.
NaN is a figure that is not defined.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hedgerow.models.arrays import Floats, Mask
from hedgerow.models.risk.measures import Measure
from hedgerow.models.risk.shares import share_of
from hedgerow.models.risk.utility import certainty_equivalent

LEVEL = 0.95
_CVAR = Measure("cvar", LEVEL)
Figures = dict[str, Floats]
SHARES = ("cvar95_cut", "cvar95_cut_repriced", "share_of_perfect", "hedging_effectiveness")
"""The key figures that `share_of` leaves undefined on a base near zero."""


@dataclass(frozen=True)
class Experience:
    """Arrays are (row, case), or (1, case) where all rows share them."""

    chance: Floats
    loss: Floats
    payout: Floats
    premium: Floats
    burn_cost: Floats
    """The expected payout that the premium was set for."""
    perfect: Floats
    """The loss after the perfect contract's payout and premium."""
    revenue: Floats
    """What the farmer has before the loss."""
    bad_year: Mask
    catastrophe: Mask

    @cached_property
    def net(self) -> Floats:
        return self.loss - self.payout + self.premium

    def mean(self, values: np.ndarray) -> Floats:
        return np.vecdot(self.chance, values.astype(float, copy=False))

    def risk(self, values: Floats, measure: Measure = _CVAR) -> Floats:
        return measure.of_rows(values, self.chance)


def distribution(outcomes: Experience, losses: Floats) -> Figures:
    """The table of Fan, Tan and Zhang (2023): moments, and tail measures at 95% and 99%."""
    mean = outcomes.mean(losses)
    excess = losses - mean[:, None]
    square = excess**2
    variance = outcomes.mean(square)
    figures = {
        "mean": mean,
        "sd": np.sqrt(variance),
        "skewness": _ratio(outcomes.mean(square * excess), variance**1.5),
        "kurtosis": _ratio(outcomes.mean(square**2), variance**2),
        "semi_deviation": np.sqrt(outcomes.mean(square * (excess > 0))),
    }
    for percent in (95, 99):
        for kind in ("var", "cvar", "evar"):
            figures[f"{kind}{percent}"] = outcomes.risk(losses, Measure(kind, percent / 100))
    return figures


def key_figures(o: Experience) -> Figures:
    """The figures that a verdict rests on, and that are given intervals."""
    without, with_cover = o.risk(o.loss), o.risk(o.net)
    payout, premium, priced = o.mean(o.payout), o.mean(o.premium), o.mean(o.burn_cost)
    # As the papers do: each premium rescaled so that it fits these very payouts.
    hindsight = np.nan_to_num(_ratio(payout, priced), nan=1.0)[:, None]
    repriced = o.risk(o.loss - o.payout + hindsight * o.premium)
    paid = o.payout > 0
    hits, misses = o.mean(o.bad_year & paid), o.mean(o.bad_year & ~paid)
    false_alarms, usual = o.mean(~o.bad_year & paid), o.mean(o.loss)[:, None]
    downside = [o.mean((losses - usual).clip(0.0, np.inf) ** 2) for losses in (o.net, o.loss)]
    spread = np.sqrt(o.mean((o.loss - usual) ** 2))
    return {
        "cvar95_fall": without - with_cover,
        "cvar95_fall_repriced": without - repriced,
        "cvar95_cut": share_of(without - with_cover, without, spread),
        "cvar95_cut_repriced": share_of(without - repriced, without, spread),
        "share_of_perfect": share_of(without - with_cover, without - o.risk(o.perfect)),
        "loss_ratio": _ratio(payout, premium),
        "payouts_over_priced": _ratio(payout, priced),
        "hedging_effectiveness": share_of(downside[1] - downside[0], downside[1]),
        "probability_of_detection": _ratio(hits, hits + misses),
        "false_alarm_ratio": _ratio(false_alarms, hits + false_alarms),
        "threat_score": _ratio(hits, hits + misses + false_alarms),
    }


def other_figures(o: Experience, risk_aversion: float) -> Figures:
    premium = o.mean(o.premium)
    without, with_cover, perfect = (
        certainty_equivalent(o.revenue, losses, o.chance, risk_aversion)
        for losses in (o.loss, o.net, o.perfect)
    )
    in_catastrophe = _ratio(o.mean(o.payout * o.catastrophe), o.mean(o.catastrophe))
    return {
        "covered_share": o.mean(o.premium > 0),
        "premium": premium,
        "payout": o.mean(o.payout),
        "frequency": o.mean(o.payout > 0),
        "priced_loss_ratio": _ratio(o.mean(o.burn_cost), premium),
        "certainty_equivalent_gain": with_cover - without,
        "relative_insurance_benefit": share_of(with_cover - without, perfect - without),
        "catastrophic_performance_ratio": _ratio(in_catastrophe, premium),
    }


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """Not defined unless the bottom is positive."""
    return top / np.where(bottom > 0, bottom, np.nan)
