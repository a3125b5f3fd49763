"""What a leaflet says of the past, and of the losses that the cover can miss."""

from collections.abc import Iterator

from hedgerow.models.contracts.contract import Contract
from hedgerow.presentation.farmer.language import Language, phrase
from hedgerow.presentation.farmer.record import Misses, ZonePast

_BENEFITS = {
    "helps": phrase("In the test over all areas, cover of this kind helped in the worst years."),
    "harms": phrase("In the test, cover of this kind left people worse off in their worst years."),
    "unproven": phrase("It has not been shown that this cover helps in the worst years."),
}
Sentence = tuple[str, bool]
"""With whether it is stressed."""


def about_the_past(
    contract: Contract, words: Language, past: ZonePast, best: str, mean: str, is_burn: bool
) -> Iterator[str]:
    yield words.count(
        "From {first} to {last} it would have paid in {paying} of {count} season.",
        "From {first} to {last} it would have paid in {paying} of {count} seasons.",
        len(past.paid),
        first=min(past.paid),
        last=max(past.paid),
        paying=past.paying,
    )
    if not is_burn:
        yield words.say("Each of these years had its own terms, so no amounts are shown.")
    else:
        if past.paying:
            yield words.say("The most was {amount}, in {year}.", amount=best, year=past.best_year)
            yield words.say("Over all those seasons, the average was {amount}.", amount=mean)
        if contract.basis == "yield":
            yield words.say("Each year is compared with what was usual in its own time.")
        else:
            yield words.say("These years were already known when the terms were set.")
    yield words.say("The next season may be better or worse.")


def basis_risk(contract: Contract, words: Language) -> Iterator[str]:
    if contract.is_on_outcome:
        yield words.say(
            "If you have a bad year and the area as a whole does not, you are not paid."
        )
    else:
        yield words.say(
            "The weather where you are can differ from what is measured. Harm from anything else, "
            "such as disease or fire, is not paid for."
        )
    yield words.say("A payment can also be far less than your loss.")


def about_the_test(
    contract: Contract, words: Language, misses: Misses | None, in_all: Misses | None, benefit: str
) -> Iterator[Sentence]:
    say = words.say
    if misses is None:
        yield (
            say("There is no test with bad years in this area to show how often this happens."),
            False,
        )
    else:
        yield from _misses(words, misses)
        if in_all:
            share = words.percent(round(in_all.unpaid / in_all.bad, 2))
            yield say("Over all areas, {share} of bad years went unpaid.", share=share), False
        if contract.is_on_outcome:
            yield (
                say(
                    "The test used the same figures that the cover pays on, which makes it "
                    "look better."
                ),
                False,
            )
        yield (
            say(
                "The test used the whole area's losses. You yourself are likely to go unpaid "
                "more often."
            ),
            False,
        )
    yield say(_BENEFITS[benefit]), benefit != "helps"
    if contract.saw_test_years:
        yield (
            say(
                "The terms were chosen with the test years in view, so the test makes the "
                "cover look better than it is."
            ),
            True,
        )


def _misses(words: Language, misses: Misses) -> Iterator[Sentence]:
    bad = words.count(
        "In a test on {first} to {last}, this area had {count} bad year.",
        "In a test on {first} to {last}, this area had {count} bad years.",
        misses.bad,
        first=misses.first,
        last=misses.last,
    )
    yield bad, False
    if misses.unpaid:
        unpaid = {"unpaid": misses.unpaid, "bad": misses.bad}
        yield words.say("Cover of this kind paid nothing in {unpaid} of {bad}.", **unpaid), True
    else:
        yield words.say("Cover of this kind paid something each time."), True
    if count := misses.not_offered:
        yield words.say("In {number} of them, no cover was offered.", number=count), False
    share = words.percent(round(misses.share_paid, 2))
    yield words.say("It made up {share} of the loss in the bad years.", share=share), False
