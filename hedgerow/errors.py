"""The errors that Hedgerow raises on purpose, and helpers to word them."""

import errno
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_LONGEST_MESSAGE = 2000
_LACK_OF_MEMORY = re.compile(
    r"can't start new thread|failed to map segment|bad_alloc|Failed to launch worker thread"
    r"|(?i:out of memory|memory allocation)"
)
"""How libraries say so without a MemoryError."""


class HedgerowError(Exception):
    """The base class of every error that Hedgerow raises on purpose.

    Catch it to handle `InputError`, `InfeasibleError` and `SolverError` together. It is also raised
    itself, for example when a download fails. The message says what went wrong.

    Examples
    --------
    >>> import hedgerow
    >>> try:
    ...     hedgerow.cvar([], 0.95)
    ... except hedgerow.HedgerowError as error:
    ...     print(error)
    A risk measure needs finite losses. Drop the missing ones first.
    """

    _reason: str | None = None


class InputError(HedgerowError, ValueError):
    """A file, a key or an argument is wrong.

    The message says where the fault is and how to correct it. This error is also a `ValueError`. On
    the command line it gives the exit status 2.

    Examples
    --------
    >>> import hedgerow
    >>> try:
    ...     hedgerow.evar([10, 20, 30], level=95)
    ... except hedgerow.InputError as error:
    ...     print(error)
    level is 95. It should be between 0 and 1.
    """

    def __str__(self) -> str:
        """A message quotes the input, which may be of any length."""
        text = re.sub(
            r"\S{500,}", lambda word: f"{word[0][:60]}...{word[0][-9:]}", super().__str__()
        )
        half = _LONGEST_MESSAGE // 2
        return text if len(text) <= _LONGEST_MESSAGE else f"{text[:half]} ... {text[-half:]}"


class DescribedInputError(InputError):
    """Its faults are followed by a description of the inputs, which is shown whole."""

    __str__ = Exception.__str__


class InfeasibleError(InputError):
    """No contract meets a design's limits, or there are too few usable seasons to fit one.

    It is a kind of `InputError`. In the final fit of a design, it stops the run. In a fold of the
    backtest it does not: that fold has no contract, and the reason is recorded. Your own
    `Design.fit` may raise it when it has no answer.

    Examples
    --------
    No contract can bring the risk down to 10 here, because the mean loss is 25:

    >>> import pandas as pd
    >>> import hedgerow
    >>> seasons = pd.DataFrame({"rain": [90, 80, 70, 20] * 2, "loss": [0, 0, 0, 100] * 2})
    >>> keys = {"method": "cvar-lp", "index": "rain", "level": 0.75, "scenarios": seasons}
    >>> try:
    ...     hedgerow.solve({**keys, "minimise": "premium", "max_risk": 10})
    ... except hedgerow.InfeasibleError as error:
    ...     print(error)  # doctest: +ELLIPSIS
    the problem: max_risk is 10, which is infeasible: the least CVaR found ... is 25. ...
    """


class SolverError(HedgerowError):
    """The input is valid, but a numerical solver found no answer.

    The message names the solver or the step that failed, and often a setting to change. In the
    final fit of a design, it stops the run. In a fold of the backtest it does not: that fold has no
    contract, and the reason is recorded. On the command line it gives the exit status 1.

    Examples
    --------
    Catching `InputError` does not catch it, but catching `HedgerowError` does:

    >>> import hedgerow
    >>> issubclass(hedgerow.SolverError, hedgerow.InputError)
    False
    >>> issubclass(hedgerow.SolverError, hedgerow.HedgerowError)
    True
    """


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Start the message of any error inside with where it arose."""
    try:
        yield
    except HedgerowError as error:
        raise with_reason(type(error)(f"{place}: {error}"), reason_of(error)) from None


@contextmanager
def enough_memory(place: str = "") -> Iterator[None]:
    """Turn a lack of memory inside into an error with a remedy."""
    try:
        yield
    except Exception as error:
        if not lacks_memory(error):
            raise
        raise HedgerowError(
            f"{place}{': ' * bool(place)}there is not enough memory. Use fewer zones, years or "
            "--workers, divide the study into [regions], or use a machine with more memory."
        ) from None


def lacks_memory(error: BaseException) -> bool:
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    return not isinstance(error, HedgerowError) and bool(_LACK_OF_MEMORY.search(str(error)))


def with_reason(error: HedgerowError, reason: str) -> HedgerowError:
    """`reason` is the message without the place, for a page that shows it beside the place."""
    error._reason = reason
    return error


def reason_of(error: HedgerowError) -> str:
    return error._reason or str(error)


def listing(items: Iterable[object], most: int = 6) -> str:
    """Join the first few items, and count the rest."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    choices = list(known)
    if near := get_close_matches(word.lower(), choices, n=1):
        return f"Did you mean {near[0]!r}?"
    return f"Choose from: {listing(choices, 20)}."


def unknown_kind(what: str, kind: object) -> InputError:
    """For the last branch on a contract's term, which must never be taken for another."""
    return InputError(f"{kind!r} is no {what} that this release knows. Upgrade Hedgerow.")
