"""Times the library and its peers on the same problems, at several settings each."""

import argparse
import time
from pathlib import Path
from typing import Any

import others
import ours
import plots
import problems
import results
from results import OURS, Contest, Trial
from trials import Solver, Unfinished, run_trial

# A name, the solver, how to print a setting, and the settings from the loosest to the tightest.
Entrant = tuple[str, Solver, str, list[Any]]
Plan = tuple[Contest, problems.Field | problems.Labels, list[Entrant]]


def likelihood_plan(field: problems.Field, *settings: list[Any]) -> Plan:
    entrants: list[tuple[str, Solver, str]] = [
        (OURS, ours.likelihood, "tolerance {:g}"),
        ("GPBoost Vecchia", others.vecchia, "{} neighbours"),
        ("george HODLR", others.hodlr, "tol {:g}"),
        ("fields mKrig", others.mkrig, "{}"),
    ]
    title = f"heaton, {len(field.values):,} points"
    contest = Contest(title, "error of the log-likelihood", field.resolution)
    return contest, field, [(*who, own) for who, own in zip(entrants, settings, strict=True)]


def heaton(data: Path) -> Plan:
    tolerances = [1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6]
    return likelihood_plan(problems.heaton(data), tolerances, [10, 20, 40, 80], [1e-4, 1e-5], [])


def heaton_subset(data: Path, size: int) -> Plan:
    tolerances = [10.0**-k for k in range(2, 9)]
    settings = (tolerances, [10, 20, 40, 80, 160], [1e-3, 1e-5, 1e-7], ["dense"])
    return likelihood_plan(problems.heaton(data, size), *settings)


def covtype(data: Path, size: int) -> Plan:
    labels = problems.covtype(data, size)
    labels.accept_solution(ours.weights(labels, problems.EXACT_RESIDUAL / 5))
    subsets = [size // 50, size // 20, size // 10, size * 3 // 20]
    landmarks = [size // 400, size // 100, size // 50]
    entrants: list[Entrant] = [
        (OURS, ours.regress, "residual {:g}", [0.3, 0.1, 0.01]),
        (f"{OURS} on a subset", ours.regress_subset, "{:,} points", [*subsets, size // 4]),
        ("KernelRidge on a subset", others.kernel_ridge, "{:,} points", subsets),
        ("Nystroem", others.nystroem, "{:,} landmarks", landmarks),
    ]
    measure = "relative error of the predictions"
    return Contest(f"covtype, {size:,} points", measure, 1e-3), labels, entrants


def plan_of(name: str, data: Path) -> Plan:
    family, _, size = name.partition("-")
    if family == "covtype":
        return covtype(data, int(size))
    return heaton_subset(data, int(size)) if size else heaton(data)


def hold(plan: Plan, limit: float, deadline: float) -> Contest:
    """Once a solver meets a limit, its tighter settings are not tried."""
    contest, problem, entrants = plan
    results.print_title(contest)
    for name, solver, label, settings in entrants:
        for setting in settings:
            trial = Trial(name, label.format(setting))
            try:
                left = deadline - time.monotonic()
                if left < 1:
                    raise Unfinished("not run: the budget was spent")
                answer = run_trial(solver, problem, setting, min(limit, left))
                trial.seconds = answer.seconds
                trial.error, trial.remark = problem.judge(answer)
            except Unfinished as reason:
                trial.remark = str(reason)
            contest.trials.append(trial)
            results.print_trial(trial)
            if trial.seconds is None:
                break
    results.print_ratios(contest)
    return contest


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    everything = ["heaton", "covtype-100000", "heaton-500", "heaton-8000"]
    parser.add_argument("contests", nargs="*", default=everything, help="heaton[-N] or covtype-N")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--limit", type=float, default=40, help="seconds for one trial")
    parser.add_argument("--budget", type=float, default=460, help="seconds for all of them")
    parser.add_argument("--results", type=Path, default=Path("docs/peers.json"))
    parser.add_argument("--plot", type=Path, default=Path("docs/peers.png"))
    parser.add_argument("--redraw", action="store_true", help="print and plot the kept results")
    given = parser.parse_args()

    if given.redraw:
        for contest in results.load(given.results):
            results.print_contest(contest)
    else:
        start, contests = time.monotonic(), []
        for name in given.contests:
            contests.append(hold(plan_of(name, given.data), given.limit, start + given.budget))
            results.save(contests, given.results)
        print(f"\nThe whole run took {time.monotonic() - start:.0f} s.")
    plots.plot_contests(results.load(given.results), given.plot)


if __name__ == "__main__":
    main()
