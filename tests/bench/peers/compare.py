"""Times the library and its peers on the same problems, prints a table and plots it."""

import argparse
import multiprocessing
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import others
import ours
import problems
from plots import Trial, plot_trials

Solver = Callable[[Any, Any], Any]
Entrants = list[tuple[str, Solver, list[Any]]]

SUBSET = 8000
FULL_FIELD: Entrants = [
    ("libinvaskit", ours.likelihood, [3e-4, 1e-4, 3e-5, 6e-6, 1e-6]),
    ("GPBoost Vecchia", others.vecchia, [20, 40, 80, 160]),
    ("george HODLR", others.hodlr, [1e-2]),
]
SMALL_FIELD: Entrants = [
    ("libinvaskit", ours.likelihood, [1e-3, 1e-4, 1e-5, 1e-7]),
    ("GPBoost Vecchia", others.vecchia, [20, 40, 80, 160]),
    ("george HODLR", others.hodlr, [1e-2, 1e-4, 1e-6]),
    ("fields mKrig", others.mkrig, ["dense"]),
]
COVTYPE: Entrants = [
    ("libinvaskit", ours.classify, [(5000, 0.1), (15000, 0.1), (100000, 0.1), (100000, 0.01)]),
    ("KernelRidge, subset", others.kernel_ridge, [5000, 15000]),
    ("Nystroem", others.nystroem, [500, 2000]),
]


def timed(solver: Solver, problem: object, setting: object) -> tuple[Any, float]:
    start = time.perf_counter()
    result = solver(problem, setting)
    return result if isinstance(result, tuple) else (result, time.perf_counter() - start)


def contest(
    title: str, problem: object, error_of: Callable[[Any], float], entrants: Entrants, limit: float
) -> list[Trial]:
    trials = []
    print(f"\n{title}\n\n| Solver | Setting | Seconds | Error |\n|---|---|---|---|")
    for name, solver, settings in entrants:
        for setting in settings:
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                pool.apply(int)  # waits for the imports
                try:
                    result, seconds = pool.apply_async(timed, (solver, problem, setting)).get(limit)
                except multiprocessing.TimeoutError:
                    print(f"| {name} | {setting} | over {limit:g} | |", flush=True)
                    break
            trials.append(Trial(name, seconds, error_of(result)))
            print(f"| {name} | {setting} | {seconds:.2f} | {trials[-1].error:.3g} |", flush=True)
    return trials


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--limit", type=float, default=60, help="seconds for one trial")
    parser.add_argument("--plot", type=Path, default=Path("docs/peers.png"))
    given = parser.parse_args()

    small = problems.heaton(given.data, SUBSET)
    exact = small.dense_log_likelihood()
    labels = problems.covtype(given.data, 100000)
    likelihood = "error of the log-likelihood"
    contests = [
        (
            ("heaton", likelihood),
            problems.heaton(given.data),
            lambda value: abs(value - problems.HEATON_LOG_LIKELIHOOD),
            FULL_FIELD,
        ),
        ((f"heaton, {SUBSET} points", likelihood), small, lambda v: abs(v - exact), SMALL_FIELD),
        (("covtype-100k", "held-out error, %"), labels, labels.percent_wrong, COVTYPE),
    ]
    results = {
        names: contest(": ".join(names), problem, error_of, entrants, given.limit)
        for names, problem, error_of, entrants in contests
    }
    plot_trials(results, given.plot)


if __name__ == "__main__":
    main()
