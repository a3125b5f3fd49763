"""What the benchmarks share."""

import sys
from pathlib import Path
from time import perf_counter

SHARED = Path(__file__).resolve().parents[2] / "shared"


def timed(function, *arguments, repeats=1):
    """The result and the least time of a few calls."""
    seconds = []
    for _ in range(repeats):
        start = perf_counter()
        result = function(*arguments)
        seconds.append(perf_counter() - start)
    return result, min(seconds)


def table(*header):
    """Print the head of a Markdown table."""
    row(*header)
    print("|---" * len(header) + "|")


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def peak_gb():
    """The most memory that this process has held."""
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
