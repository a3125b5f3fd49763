"""Whether a rare loss is worth insuring, and for how much (sections 1.2, 2.2 and 2.3)."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from hedgerow.models.catastrophe.roots import peak
from hedgerow.models.catastrophe.utility import Utility, require_below_wealth
from hedgerow.models.params import Level, NonNegative, Params, Positive


class Insurability(Params):
    """One loss L of probability p, with cover sold at (1 + loading) x its expected payout."""

    wealth: Positive
    loss: Positive
    probability: Level
    loading: NonNegative = 0.0
    utility: Utility

    @model_validator(mode="after")
    def _survivable(self) -> Self:
        require_below_wealth("loss", self.loss, self.wealth)
        return self

    def solve(self) -> dict[str, Any]:
        worth, cover = self._willingness(self.probability), self._cover(self.probability)
        rate = (1 + self.loading) * self.probability
        return {
            "headline": f"Full cover is worth {worth:,.6g} and costs {rate * self.loss:,.6g}; "
            f"the best cover is {cover:,.6g} of a loss of {self.loss:,.6g}.",
            "loading": self.loading,
            "expected_loss": self.probability * self.loss,
            "willingness_to_pay": worth,
            "cover": cover,
            "premium": rate * cover,
            "limit_cover": self._cover(0.0),
            "full_cover_below": self._full_cover_below(),
            "some_cover_below": self._some_cover_below(),
        }

    def _willingness(self, probability: float) -> float:
        chance = [1 - probability, probability]
        return self.utility.certain_loss(self.wealth, [0.0, self.loss], chance)

    def _cover(self, probability: float) -> float:
        """Equation 1.4, which is linear in the cover; at probability 0 it is equation 1.5."""
        rate = (1 + self.loading) * probability
        if rate >= 1:
            return 0.0
        ratio = math.log1p(self.loading) + math.log1p(-probability) - math.log1p(-rate)
        kept = self.utility.loss_at(self.wealth, ratio)
        if kept >= self.loss:
            return 0.0
        wealth_effect = self.utility.slope * rate * kept / self.utility.tolerance(self.wealth)
        return (self.loss - kept) / (1 - wealth_effect)

    def _full_cover_below(self) -> float:
        """Proposition 6, searched in logarithms because the answer can be very small."""

        def surplus(log_probability: float) -> float:
            probability = math.exp(log_probability)
            return self._willingness(probability) / (probability * self.loss) - 1 - self.loading

        lowest = math.log(1e-12)
        found = peak(surplus, lowest, 0.0)
        return math.exp(found) if found > lowest else 0.0

    def _some_cover_below(self) -> float:
        """Proposition 7."""
        log_ratio = float(self.utility.log_marginal(self.wealth, self.loss))
        odds = math.exp(-log_ratio) / -math.expm1(-log_ratio)
        return max(1 - self.loading * odds, 0.0) / (1 + self.loading)


class LikeRisks(Insurability):
    """One of very many like risks, whose correlation adds to the loading."""

    investor_aversion: NonNegative = 0.0
    correlation: Annotated[float, Field(ge=0, le=1)] = 0.0

    def solve(self) -> dict[str, Any]:
        p = self.probability
        covariance = self.correlation * p * (1 - p) * self.loss
        loading = systemic_loading(self.loading, self.investor_aversion, covariance, p)
        keys = self.model_dump(include=set(Insurability.model_fields)) | {"loading": loading}
        return Insurability.model_validate(keys).solve()


def systemic_loading(
    loading: float, investor_aversion: float, covariance: float, probability: float
) -> float:
    """The loading of equation 2.13, in which `loading` is the cost of handling a claim.

    `covariance` is that of the event with the average loss of all the insured. `investor_aversion`
    is A x a: the investors' absolute risk aversion times their exposure to that average. A risk
    that hedges the others earns no discount below its expected payout.
    """
    return max(loading + (1 + loading) * investor_aversion * covariance / probability, 0.0)
