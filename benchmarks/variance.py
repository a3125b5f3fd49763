"""Time `variance-socp` beside the paper's dual (4.9) in cvxpy, with the same solver.

Each measurement runs in a fresh process, so that its peak memory is its own. Times are of the
processor, the least of a few runs.

Run from the project's root: python3 dev.py bench variance
"""

import resource
import sys
import warnings
from multiprocessing import TimeoutError, get_context
from time import process_time
from timeit import repeat

import cvxpy as cp

from hedgerow.models.indemnity import variance_solver
from hedgerow.models.indemnity.losses import Sample
from hedgerow.models.indemnity.variance_design import VarianceDesign
from tests.models.indemnity_reference import exponential, paper_dual

MEAN, LOADING = {"distortion": "mean"}, 0.1
SETTINGS = {"tight": (0.5, 50), "loose": (0.7, 800)}
PATIENCE = 60
"""Seconds after which a measurement is given up."""


def dual(losses, risk, max_sd):
    return paper_dual(losses, risk, MEAN, LOADING, max_sd)[0]


def optimum(losses, risk, max_sd):
    program = VarianceDesign(risk=risk, loading=LOADING, max_sd=max_sd).program(Sample.of(losses))
    return program.objective(variance_solver.solve([program])[0].schedule)


def whole_answer(losses, risk, max_sd):
    """The optimum with its simplified schedule, the best stop-loss and the frontier."""
    design = VarianceDesign(risk=risk, loading=LOADING, max_sd=max_sd)
    return design.solve(Sample.of(losses))["objective"]


def peak_megabytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def measure(method, count, exponent, max_sd):
    """The optimum, the seconds taken, and the megabytes by which the process grew."""
    warnings.simplefilter("ignore")
    risk = {"distortion": "power", "exponent": exponent}
    method(exponential(50), risk, max_sd)
    losses, before = exponential(count, seed=0), peak_megabytes()
    values, repeats = [], 1 if method is dual and count > 10_000 else 3
    seconds = repeat(
        lambda: values.append(method(losses, risk, max_sd)),
        timer=process_time,
        number=1,
        repeat=repeats,
    )
    return values[0], min(seconds), peak_megabytes() - before


def apart(*arguments):
    """A measurement, or why there is none."""
    with get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(measure, arguments).get(PATIENCE)
        except TimeoutError:
            return f"unfinished in {PATIENCE}"
        except cp.SolverError:
            return "failed"


def main():
    print(
        "| Bound | Losses | Dual, s | Ours, s | Ratio | Dual, MB | Ours, MB "
        "| Ours with frontier, s | Relative gap in optimum |"
    )
    print("|---|---|---|---|---|---|---|---|---|")
    for label, setting in SETTINGS.items():
        for count in (1000, 10_000, 100_000):
            peer, own, whole = (apart(m, count, *setting) for m in (dual, optimum, whole_answer))
            value, seconds, memory = own
            cells = [peer, "", "", ""]
            if not isinstance(peer, str):
                gap = abs(peer[0] / value - 1)
                cells = [
                    f"{peer[1]:.2f}",
                    f"{peer[1] / seconds:.1f}",
                    f"{peer[2]:.0f}",
                    f"{gap:.0e}",
                ]
            print(
                f"| {label} | {count:,} | {cells[0]} | {seconds:.3f} | {cells[1]} | {cells[2]} "
                f"| {memory:.0f} | {whole[1]:.2f} | {cells[3]} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
