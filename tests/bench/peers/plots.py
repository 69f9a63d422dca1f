"""Plots of time against error and against N. As a program, it plots a log of invaskit-bench."""

import re
import sys
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

LEAST_ERROR = 1e-6  # exact solvers are drawn here


class Trial(NamedTuple):
    solver: str
    seconds: float
    error: float


def plot_trials(results: dict[tuple[str, str], list[Trial]], path: Path) -> None:
    figure = Figure(figsize=(4 * len(results), 3.6), layout="constrained")
    solvers = list(dict.fromkeys(trial.solver for trials in results.values() for trial in trials))
    for place, ((title, measure), trials) in enumerate(results.items(), 1):
        axes = figure.add_subplot(1, len(results), place)
        for number, solver in enumerate(solvers):
            own = [trial for trial in trials if trial.solver == solver]
            if own:
                errors = [max(trial.error, LEAST_ERROR) for trial in own]
                seconds = [trial.seconds for trial in own]
                axes.plot(errors, seconds, "o-", color=f"C{number}", label=solver)
        scale = "linear" if "%" in measure else "log"
        axes.set(title=title, xlabel=measure, ylabel="seconds", xscale=scale, yscale="log")
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8)
    figure.savefig(path, dpi=90)


def plot_growth(log: str, path: Path) -> None:
    series: dict[str, list[tuple[int, float]]] = {}
    pattern = r"^([a-z]+)-(\d+)([kM])\b.*?points to solution +([\d.]+) s"
    for name, size, unit, seconds in re.findall(pattern, log, re.DOTALL | re.MULTILINE):
        points = int(size) * (1024 if name == "normal" else 1000) ** (1 + (unit == "M"))
        series.setdefault(name, []).append((points, float(seconds)))
    figure = Figure(figsize=(5, 3.6), layout="constrained")
    axes = figure.add_subplot()
    for name, runs in series.items():
        (first_n, first_seconds), last_n = min(runs), max(runs)[0]
        axes.plot(*zip(*sorted(runs), strict=True), "o-", label=name)
        axes.plot([first_n, last_n], [first_seconds, first_seconds * last_n / first_n], "k:")
    axes.set(xlabel="N (dotted: linear growth)", ylabel="seconds", xscale="log", yscale="log")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    plot_growth(sys.stdin.read(), Path(sys.argv[1] if sys.argv[1:] else "docs/growth.png"))
