"""The raw results of a comparison, their file, and the tables made from them."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

OURS = "libinvaskit"
EQUAL_WITHIN = 1.01  # two solvers of the same system differ in the last digits of their errors


@dataclass
class Trial:
    solver: str
    setting: str
    seconds: float | None = None  # None if it did not finish, and then the remark says why
    error: float = 0
    remark: str = ""


@dataclass
class Contest:
    """Each solver's trials run from its loosest setting to its tightest."""

    title: str
    measure: str
    resolution: float  # smaller errors count as this one
    trials: list[Trial] = field(default_factory=list)

    def solvers(self) -> list[str]:
        return list(dict.fromkeys(trial.solver for trial in self.trials))

    def curve(self, solver: str) -> list[tuple[float, float, str]]:
        """Error, seconds and setting. Errors can cancel by luck, so a setting is credited with no
        less error than the solver's tighter settings have."""
        points, error = [], self.resolution
        for trial in reversed(self.trials):
            if trial.solver == solver and trial.seconds is not None:
                error = max(error, trial.error)
                points.append((error, trial.seconds, trial.setting))
        return points[::-1]

    def fastest(self, solvers: list[str], error: float) -> tuple[float, str] | None:
        return min(
            (
                (seconds, f"{solver}, {setting}")
                for solver in solvers
                for reached, seconds, setting in self.curve(solver)
                if reached <= error * EQUAL_WITHIN
            ),
            default=None,
        )


def save(contests: list[Contest], path: Path) -> None:
    path.write_text(json.dumps([asdict(contest) for contest in contests], indent=1) + "\n")


def load(path: Path) -> list[Contest]:
    return [
        Contest(**entry | {"trials": [Trial(**trial) for trial in entry["trials"]]})
        for entry in json.loads(path.read_text())
    ]


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def print_header(*cells: str) -> None:
    print()
    print_row(*cells)
    print("|---" * len(cells) + "|")


def print_title(contest: Contest) -> None:
    print(f"\n## {contest.title}: {contest.measure}")
    print_header("Solver", "Setting", "Seconds", "Error", "Remark")


def print_trial(trial: Trial) -> None:
    done = trial.seconds is not None
    figures = (f"{trial.seconds:.3g}", f"{trial.error:.3g}") if done else ("", "")
    print_row(trial.solver, trial.setting, *figures, trial.remark)


def print_ratios(contest: Contest) -> None:
    """The errors are those that the peers reached, so the gaps between settings favour them."""
    peers = [solver for solver in contest.solvers() if not solver.startswith(OURS)]
    own = [solver for solver in contest.solvers() if solver not in peers]
    print_header("Error at most", "Best peer", "Seconds", "Ours", "Seconds", "Peer's time / ours")
    last = None
    for error in sorted({point[0] for peer in peers for point in contest.curve(peer)}):
        peer, ours = contest.fastest(peers, error), contest.fastest(own, error)
        if peer and peer != last:
            cells = ("not reached", "", "")
            if ours:
                cells = (ours[1], f"{ours[0]:.3g}", f"{peer[0] / ours[0]:.3g}")
            print_row(f"{error:.3g}", peer[1], f"{peer[0]:.3g}", *cells)
        last = peer


def print_contest(contest: Contest) -> None:
    print_title(contest)
    for trial in contest.trials:
        print_trial(trial)
    print_ratios(contest)
