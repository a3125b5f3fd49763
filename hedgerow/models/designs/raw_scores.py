"""What the methods score on real data with an index of their own, and how to do better."""

from typing import NamedTuple

from hedgerow.models.designs.base import DesignMethod
from hedgerow.models.designs.two_stage import AUTO, TwoStageDesign


class Score(NamedTuple):
    """On the forty panels of docs/results.md, repriced."""

    cut: float
    harmed: int

    def __str__(self) -> str:
        change = "cut" if self.cut >= 0 else "raised"
        return (
            f"{change} the worst losses by {abs(self.cut):.1%} on average, "
            f"and harmed {self.harmed} of the panels"
        )


class Scores(NamedTuple):
    raw: Score
    """With the method's defaults."""
    better: Score
    keys: dict[str, str] = {}
    """Those that give `better`, beside `index`."""


SCORES = {
    "quantile-regression": Scores(Score(0.045, 4), Score(0.129, 1)),
    "cvar-lp": Scores(Score(-0.007, 18), Score(0.148, 1), {"terms": "shared", "minimise": "total"}),
    "mars": Scores(Score(0.027, 13), Score(0.148, 1)),
    "variance-socp": Scores(Score(0.085, 5), Score(0.132, 1)),
    "layering": Scores(Score(0.048, 5), Score(0.098, 1)),  # With max_premium = 0.05.
}
_OF_A_RAW_INDEX = ("components", "scaling", "spatial_lag")


def raw_index_warnings(design: DesignMethod) -> list[str]:
    """One for a design that could pay on `auto`'s index, and does not."""
    if not isinstance(design, TwoStageDesign) or design.basis != "weather" or design.index == AUTO:
        return []
    raw, better, keys = SCORES[design.method]
    wanted = ", ".join(f'{key} = "{value}"' for key, value in ({"index": AUTO} | keys).items())
    given = design.model_dump(exclude_defaults=True)
    unwanted = [key for key in _OF_A_RAW_INDEX if key in given]
    remove = f", and remove {' and '.join(unwanted)}" * bool(unwanted)
    return [
        f"Its index is not validated on unseen years. On forty real panels, {design.method} with "
        f"its default index {raw}. With {wanted} it {better}. Use that setting{remove}."
    ]
