"""Plots of time against error and against N. As a program, it plots a log of invaskit-bench."""

import re
import sys
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from results import Contest


def label_axes(axes: Axes, across: str, scale: str = "log") -> None:
    axes.set(xlabel=across, ylabel="seconds", xscale=scale, yscale="log")
    for axis, (low, high) in ((axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim())):
        if axis.get_scale() == "log" and high < 300 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(lambda value, _: f"{value:,.12g}")
        axis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8)


def plot_contests(contests: list[Contest], path: Path) -> None:
    rows, columns = (len(contests) + 1) // 2, min(len(contests), 2)
    figure = Figure(figsize=(5 * columns, 3.6 * rows), layout="constrained")
    solvers = list(dict.fromkeys(solver for contest in contests for solver in contest.solvers()))
    for place, contest in enumerate(contests, 1):
        axes = figure.add_subplot(rows, columns, place, title=contest.title)
        for solver in contest.solvers():
            curve = contest.curve(solver)
            last = [trial for trial in contest.trials if trial.solver == solver][-1]
            label = solver if curve else f"{solver}: {last.remark}"
            errors, seconds = [point[0] for point in curve], [point[1] for point in curve]
            axes.plot(errors, seconds, "o-", color=f"C{solvers.index(solver)}", label=label)
        label_axes(axes, contest.measure, "linear" if "relative" in contest.measure else "log")
    figure.savefig(path, dpi=90)


def read_growth(log: str) -> dict[str, dict[int, float]]:
    """Seconds by family and N. A workload that solves several sizes heads each with "N points"."""
    series: dict[str, dict[int, float]] = {}
    family, points = "", 0
    for line in log.splitlines():
        if heading := re.match(r"([a-z]+)(?:-growth)?-(\d+)([kM]?)\b", line):
            family, size, unit = heading.groups()
            points = int(size) * (1024 if family == "normal" else 1000) ** ["", "k", "M"].index(unit)
        elif re.match(r"[a-z]", line):
            family = ""
        elif part := re.fullmatch(r" (\d+) points", line):
            points = int(part[1])
        elif family and (timing := re.match(r" +points to solution +(\S+) s", line)):
            series.setdefault(family, {})[points] = float(timing[1])
    return series


def plot_growth(series: dict[str, dict[int, float]], path: Path) -> None:
    figure = Figure(figsize=(7, 3.6), layout="constrained")
    axes = figure.add_subplot(title="From the points to a solution")
    for family, seconds in series.items():
        sizes = sorted(seconds)
        axes.plot(sizes, [seconds[n] for n in sizes], "o-", label=family)
        axes.plot(sizes, [seconds[sizes[0]] * n / sizes[0] for n in sizes], "k:")
    label_axes(axes, "N (dotted: linear growth)")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    growth = read_growth(sys.stdin.read())
    if not growth:
        sys.exit("The input has no times: pipe in `invaskit-bench geoid-10k geoid-100k geoid-1M`.")
    plot_growth(growth, Path(sys.argv[1] if sys.argv[1:] else "docs/growth.png"))
