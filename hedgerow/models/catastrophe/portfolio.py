"""Methods that study a portfolio, and write no contract for a zone."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Generic, TypedDict, TypeVar

from hedgerow.models.arrays import Floats
from hedgerow.models.params import Params, Seed
from hedgerow.models.scenarios import Scenarios


@dataclass(frozen=True)
class Portfolio:
    """A study's scenarios on all years, and what one design pays in them."""

    scenarios: Scenarios
    unit: str
    sizes: Floats
    """(zone,): the units insured."""
    payouts: Floats | None
    """(zone, scenario) for each unit, in the priced seasons of the design that `on` names."""
    premiums: Floats | None
    """(zone,) for each unit."""
    caps: Floats | None = None
    """(zone,): the most that a unit can be paid."""


class Answer(TypedDict):
    """What every analysis says, ready for JSON. Each adds its own figures in a subclass."""

    headline: str
    warnings: list[str]


A = TypeVar("A", bound=Answer)


class Analysis(Params, Generic[A]):
    """The keys of a `[[design]]` whose method is an analysis."""

    method: str
    name: str = ""
    seed: Seed | None = None
    """The study's where not given."""
    on: str | None = None
    """The design whose payouts are analysed. Without it, the zones' losses are."""
    saw_test_years: bool = False
    """Whether these keys were chosen with the test years in view."""

    @property
    def readings(self) -> list[str]:
        """The readings that it looks at."""
        return []

    @abstractmethod
    def analyse(self, portfolio: Portfolio, seed: int) -> A:
        """The answer. Its headline and warnings are shown to the user."""
