"""Say in words whether a design helps, and whether its price held."""

from collections.abc import Callable

from hedgerow.data.storage.summaries import Benefit, Metrics, PriceVerdict, Verdict
from hedgerow.display import amount, percent, ratio

MIN_TEST_YEARS = 8
# A price is confirmed only where payouts, and both ends of their interval, came this near to it.
PRICE_TOLERANCE = 0.25
INTERVAL_TOLERANCE = 0.5
# A price is too high only where a right one would see so little paid less often than this.
SIGNIFICANCE = 0.05
QUIET = "those years held no loss severe enough to test"
IN_VIEW = "were chosen with the test years in view"


def verdict(tested: Metrics | None, strict: bool, saw_test_years: bool = False) -> Verdict:
    """Years that were in view when the terms were chosen can show harm, but prove no benefit."""
    said = _verdict(tested, strict, saw_test_years)
    if tested is None or not saw_test_years:
        return said
    text = f"{said['text']} {hindsight('Its terms')}."
    return said | {"text": text, "flattered": True, "saw_test_years": True}


def _verdict(tested: Metrics | None, strict: bool, saw_test_years: bool) -> Verdict:
    if tested is None:
        text = (
            "Unproven: there are no losses to test it against, so its basis risk is unmeasured "
            "and this is a burn analysis only."
        )
        return {"benefit": "unproven", "price": "unproven", "text": text}
    if not tested["covered_share"]:
        text = "Unproven: no cover was offered in any test year."
        return {"benefit": "unproven", "price": "unproven", "text": text}
    (benefit, said), (price, priced) = _benefit(tested, saw_test_years), _price(tested)
    return {"benefit": benefit, "price": price, "text": f"{said} {priced}{leniency(strict)}"}


def leniency(strict: bool) -> str:
    """What to add to a verdict that does not come from walking forward."""
    return (
        "" if strict else " Years were left out in turn, which is less strict than walking forward."
    )


def flattery(subject: str) -> str:
    """What is said of a design that pays on the zone's own outcome, without the last full stop."""
    return (
        f"{subject} is scored against the same zone's yields or losses that it pays on, so it has "
        "no basis risk by construction. This flatters it beside weather cover, since a farm is not "
        "its zone"
    )


def hindsight(terms: str) -> str:
    """What is said of terms that saw the test years, without the last full stop."""
    return f"{terms} {IN_VIEW}, so the backtest flatters them"


def flattered(plain: Verdict) -> Verdict:
    """The verdict on a contract that pays on its zones' own yields or losses."""
    return plain | {"text": f"{plain['text']} {flattery('It')}.", "flattered": True}


def _benefit(tested: Metrics, saw_test_years: bool) -> tuple[Benefit, str]:
    intervals = tested["intervals"]
    fall = intervals["cvar95_fall"]
    assert fall  # Unlike a ratio, a difference is defined in every resample.
    low, high = fall
    seen = f"over {tested['years']} test years the worst 5% of losses {_change(tested, fall)}"
    if tested["years"] < MIN_TEST_YEARS:
        return "unproven", f"Unproven: {seen}, but so few years cannot settle it."
    if low <= 0 and tested.get("quiet"):
        return "unproven", f"Unproven: {seen}, but {QUIET} it."
    if high < 0:
        return "harms", f"It harms: {seen}."
    if low <= 0:
        return "unproven", f"Unproven: {seen}, which chance could explain."
    repriced = intervals["cvar95_fall_repriced"]
    if not repriced or repriced[0] <= 0:
        return "unproven", f"Unproven: {seen}, but at a price that fits its payouts it may not."
    if saw_test_years:
        return "unproven", f"Unproven: {seen}, but only later seasons can confirm it."
    return "helps", f"It helps: {seen}."


def _change(tested: Metrics, ends: list[float]) -> str:
    """As a share where that means something, and otherwise as an amount. `ends` are the fall's."""
    fall, cut = tested["cvar95_fall"], tested["cvar95_cut"]
    way, sign = ("fell", 1) if fall > 0 else ("rose", -1)

    def span(values: list[float], text: Callable[[float], str]) -> str:
        return " to ".join(map(text, sorted(sign * value + 0.0 for value in values)))

    if cut is not None and (shares := tested["intervals"]["cvar95_cut"]):
        return f"{way} by {percent(abs(cut))} (90% interval: {span(shares, percent)})"
    size = f"an amount of {amount(abs(fall))} (90% interval: {span(ends, amount)})"
    return f"{way} by {size}" if cut is None else f"{way} by {percent(abs(cut))}, {size}"


def _price(tested: Metrics) -> tuple[PriceVerdict, str]:
    actual, interval = tested["payouts_over_priced"], tested["intervals"]["payouts_over_priced"]
    paid = (
        f"it paid {ratio(tested['loss_ratio'])} for each 1 of premium, and was priced to pay "
        f"{ratio(tested['priced_loss_ratio'])}"
    )
    if actual is None or not interval or tested["years"] < MIN_TEST_YEARS:
        return "unproven", f"Its price is unproven: {paid}, but so few years cannot settle it."
    low, high = interval
    near = abs(actual - 1) <= PRICE_TOLERANCE
    if near and max(1 - low, high - 1) <= INTERVAL_TOLERANCE:
        return "held", f"Its price held: {paid}."
    if low > 1:
        return "too low", f"Its price was too low: {paid}."
    if high < 1 and (chance := tested.get("chance_of_so_little") or 0.0) >= SIGNIFICANCE:
        luck = f"a right price would see as little paid in {chance:.0%} of such tests"
        return "unproven", f"Its price is unproven: {paid}, but {luck}."
    if high < 1:
        return "too high", f"Its price was too high: {paid}."
    allowed = f"the test years allow payouts of {low:.2f} to {high:.2f} times those priced"
    return "unproven", f"Its price is unproven: {paid}; {allowed}."
