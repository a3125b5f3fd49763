"""Ask where a variable's values belie how it would be treated, and say where nothing shows it."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from hedgerow.data.study.sources import WeatherSource
from hedgerow.data.weather.blocks import Block
from hedgerow.data.weather.variables import units
from hedgerow.data.weather.variables.evidence import FEWEST_VALUES, Sample, totals_lines
from hedgerow.errors import InputError
from hedgerow.models.arrays import Floats
from hedgerow.models.weather.feeds import Feed, Variable
from hedgerow.models.weather.periods import Series
from hedgerow.models.weather.readings import Reading


def check_totals(
    blocks: Sequence[Block],
    variables: Mapping[str, Variable],
    series: Mapping[str, Series],
    source: WeatherSource,
    notes: list[str],
) -> None:
    """Refuse to average what seems to be the only rain, or to add up a running total."""
    totals = [name for name, variable in variables.items() if variable.total]
    has_rain = any(variables[name].rain for name in totals)
    for name, variable in variables.items():
        first = next(block for block in blocks if block.variable == name)
        sample = Sample(series[name].values, series[name].edges[:-1])
        if variable.rain and not (variable.unit or units.unit_in_name(name)) and _is_slight(sample):
            notes.append(
                f"{first.place}: {name} has no unit, and is too small for mm. If it is in metres, "
                f'as in ERA5, add units = {{ "{name}" = "m" }}.'
            )
        if variable.total and variable.step == "day" and not source.accumulation:
            if _is_running(sample.values[:, sample.span]):
                raise InputError(
                    f"{first.place}: {name} hardly ever falls, so it may be a running total. If it "
                    "is, give the amount of each day in its place. If it is not, add accumulation "
                    '= "step".'
                )
        elif not (variable.evidence or has_rain) and _seems_rain(first, variable, sample, source):
            with_it, without = totals_lines(name, totals)
            raise InputError(
                f"{first.place}: {name} looks like rain, but nothing says whether it adds up over "
                f"time. If it does, add {with_it}; to average it, {without}."
            )


def _seems_rain(first: Block, variable: Variable, sample: Sample, source: WeatherSource) -> bool:
    name = first.variable
    is_averaged = source.readings == "season" or (
        source.readings == "month" and variable.step != "month"
    )
    is_depth = units.is_depth(name, variable.unit)
    may_be_mm = is_depth or not (variable.unit or units.unit_in_name(name))
    is_open = units.could_be_rain(name) and not first.verdict.is_no_amount
    return (
        is_averaged
        and variable.step != "season"
        and may_be_mm
        and is_open
        and sample.is_showery(is_depth)
    )


def assumed_means(feed: Feed, place: str, readings: Collection[Reading]) -> Iterator[str]:
    """A note on each variable that some reading averages only because nothing said otherwise."""
    averaged = {r.variable for r in readings if r.statistic == "mean"}
    averaged |= {name for r in readings if r.per for name in r.variables if name not in r.totals}
    totals = [name for name, variable in feed.variables.items() if variable.total]
    names = [
        name
        for name, variable in feed.variables.items()
        if name in averaged and variable.evidence == "" and variable.step != "season"
    ]
    if names:
        line = totals_lines("", totals)[1]
        it, its = ("it is", "its name") if len(names) == 1 else ("each is", "the totals among them")
        yield (
            f"{place}: nothing shows whether {' or '.join(names)} adds up over time, so {it} "
            f"averaged. If the mean is right, set {line}. Otherwise add {its} to that list."
        )


def _is_slight(sample: Sample) -> bool:
    """Often above 0, and never up to half of one."""
    wet = sample.early[sample.early > 0]
    return bool(wet.size >= FEWEST_VALUES and wet.max() < 0.5)


def _is_running(values: Floats) -> bool:
    """Daily rain falls back as often as it rises. A running total rises, or stays where it is."""
    changes = np.diff(values, axis=1)
    rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    rests = np.count_nonzero((changes == 0) & (values[:, 1:] > 0))
    uneven = np.unique(changes[changes > 0].round(6)).size >= FEWEST_VALUES
    return bool(uneven and rises > 4 * falls and rests > 0.2 * rises)
