"""The problems of the comparison, and their errors against the exact kernel matrix."""

from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

Array: TypeAlias = NDArray[np.float64]

HEATON_LOG_LIKELIHOOD = -64129.96


@dataclass
class Field:
    """Values of mean zero under an exponential kernel. A solver returns their log-likelihood."""

    points: Array
    values: Array
    variance: float = 16.40771
    lengthscale: float = 4 / 3
    nugget: float = 0.05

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

    @property
    def gamma(self) -> float:
        return 1 / (2 * self.lengthscale**2)

    def percent_wrong(self, scores: Array) -> float:
        return 100 * float(np.mean(scores * self.truth <= 0))


def read(folder: Path, name: str) -> Array:
    return np.loadtxt(folder / f"{name}.csv.gz", delimiter=",", skiprows=1)


def heaton(folder: Path, size: int | None = None) -> Field:
    table = read(folder, "heaton-simulated-train")
    if size:
        table = np.random.default_rng(1).permutation(table)[:size]
    return Field(np.ascontiguousarray(table[:, :2]), table[:, 2] - 44.49105)


def covtype(folder: Path, size: int) -> Labels:
    table = np.random.default_rng(1).permutation(read(folder, "covtype"))
    points = (table[:, :-1] - table[:, :-1].min(axis=0)) / np.ptp(table[:, :-1], axis=0)
    classes = np.where(table[:, -1] == 2, 1.0, -1.0)
    return Labels(points[:size], classes[:size], points[-10000:], classes[-10000:])
