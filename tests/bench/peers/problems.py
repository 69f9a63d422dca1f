"""The problems of the comparison, and their errors against the exact kernel matrix."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist
from sklearn.metrics.pairwise import rbf_kernel

Array: TypeAlias = NDArray[np.float64]

HEATON_LOG_LIKELIHOOD = -64129.96  # refined against the exact K, and good to about 0.01
EXACT_RESIDUAL = 5e-4


class Answer(NamedTuple):
    value: Any
    setup_seconds: float = 0  # the part that other parameters of the kernel would not need again
    seconds: float = 0  # if the solver keeps its own time


@dataclass
class Field:
    """Values of mean zero under an exponential kernel. A solver returns their log-likelihood."""

    points: Array
    values: Array
    variance: float = 16.40771
    lengthscale: float = 4 / 3
    nugget: float = 0.05
    exact: float = HEATON_LOG_LIKELIHOOD
    resolution: float = 0.02

    def judge(self, answer: Answer) -> tuple[float, str]:
        remark = f"set-up {answer.setup_seconds:.2g} s" if answer.setup_seconds else ""
        return abs(answer.value - self.exact), remark

    def log_likelihood(self, solution: Array, log_det: float) -> float:
        return -float(self.values @ solution + log_det + len(self.values) * np.log(2 * np.pi)) / 2

    def dense_log_likelihood(self) -> float:
        matrix = self.variance * np.exp(-cdist(self.points, self.points) / self.lengthscale)
        matrix[np.diag_indices_from(matrix)] += self.nugget
        factor = cho_factor(matrix, overwrite_a=True)
        log_det = 2 * np.log(np.diag(factor[0])).sum()
        return self.log_likelihood(cho_solve(factor, self.values), log_det)


@dataclass
class Labels:
    """Classes of +-1 under a Gaussian kernel. A solver returns its scores at `held_out`."""

    points: Array
    values: Array
    held_out: Array
    truth: Array
    lengthscale: float = 0.07
    ridge: float = 0.3
    exact: Array | None = None  # the exact solution's scores at the first held-out points

    @property
    def gamma(self) -> float:
        return 1 / (2 * self.lengthscale**2)

    def subset(self, size: int) -> "Labels":
        return replace(self, points=self.points[:size], values=self.values[:size])

    def kernel_sums(self, targets: Array, weights: Array) -> Array:
        blocks = np.array_split(targets, 10)
        return np.concatenate(
            [rbf_kernel(block, self.points, self.gamma) @ weights for block in blocks]
        )

    def accept_solution(self, weights: Array, rows: int = 1000) -> None:
        """Makes these weights the reference, if NumPy finds that they solve the exact system."""
        reached = self.kernel_sums(self.points[:rows], weights) + self.ridge * weights[:rows]
        residual = relative_error(reached, self.values[:rows])
        if not residual <= EXACT_RESIDUAL:
            raise ArithmeticError(f"the reference solution has a residual of {residual:.2g}")
        self.exact = self.kernel_sums(self.held_out[: 2 * rows], weights)

    def judge(self, answer: Answer) -> tuple[float, str]:
        assert self.exact is not None
        error = relative_error(answer.value[: len(self.exact)], self.exact)
        return error, f"{np.mean(answer.value * self.truth > 0):.1%} held out"


def relative_error(computed: Array, exact: Array) -> float:
    return float(np.linalg.norm(computed - exact) / np.linalg.norm(exact))


@cache
def read(folder: Path, name: str) -> Array:
    return np.loadtxt(folder / f"{name}.csv.gz", delimiter=",", skiprows=1)


def heaton(folder: Path, size: int | None = None) -> Field:
    table = read(folder, "heaton-simulated-train")
    if size:
        table = np.random.default_rng(1).permutation(table)[:size]
    field = Field(np.ascontiguousarray(table[:, :2]), table[:, 2] - 44.49105)
    return replace(field, exact=field.dense_log_likelihood(), resolution=1e-3) if size else field


def covtype(folder: Path, size: int) -> Labels:
    table = np.random.default_rng(1).permutation(read(folder, "covtype"))
    points = (table[:, :-1] - table[:, :-1].min(axis=0)) / np.ptp(table[:, :-1], axis=0)
    classes = np.where(table[:, -1] == 2, 1.0, -1.0)
    return Labels(points[:size], classes[:size], points[-10000:], classes[-10000:])
