"""The peers, each with the order of points that suits it."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import george
import gpboost
import numpy as np
from problems import Answer, Array, Field, Labels
from sklearn.kernel_approximation import Nystroem
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import Ridge


def bisection_order(points: Array, rows: np.ndarray) -> np.ndarray:
    """HODLR halves the list of points, so each half is made a compact region."""
    if len(rows) <= 64:
        return rows
    axis = np.ptp(points[rows], axis=0).argmax()
    rows = rows[np.lexsort((points[rows, 1 - axis], points[rows, axis]))]
    half = len(rows) // 2
    return np.concatenate([bisection_order(points, part) for part in (rows[:half], rows[half:])])


def hodlr(field: Field, tolerance: float) -> Answer:
    order = bisection_order(field.points, np.arange(len(field.values)))
    kernel = field.variance * george.kernels.ExpKernel(field.lengthscale**2, ndim=2)
    process = george.GP(kernel, solver=george.HODLRSolver, tol=tolerance, min_size=100)
    process.compute(field.points[order], np.sqrt(field.nugget))
    return Answer(process.log_likelihood(field.values[order]))


def vecchia(field: Field, neighbors: int) -> Answer:
    """The random order is GPBoost's default. It finds the neighbours as it makes the model."""
    start = time.perf_counter()
    model = gpboost.GPModel(
        gp_coords=field.points,
        cov_function="exponential",
        gp_approx="vecchia",
        num_neighbors=neighbors,
        vecchia_ordering="random",
        num_parallel_threads=len(os.sched_getaffinity(0)),
    )
    setup_seconds = time.perf_counter() - start
    parameters = np.array([field.nugget, field.variance, field.lengthscale])
    return Answer(-model.neg_log_likelihood(parameters, field.values), setup_seconds)


def mkrig(field: Field, _setting: str) -> Answer:
    """R keeps the time, which leaves out its start."""
    with tempfile.NamedTemporaryFile() as table:
        np.savetxt(table.name, np.column_stack([field.points, field.values]))
        script = Path(__file__).with_name("mkrig.R")
        numbers = map(str, (field.variance, field.lengthscale, field.nugget))
        output = subprocess.check_output(["Rscript", script, table.name, *numbers])
    value, seconds = map(float, output.split())
    return Answer(value, seconds=seconds)


def kernel_ridge(data: Labels, size: int) -> Answer:
    model = KernelRidge(alpha=data.ridge, kernel="rbf", gamma=data.gamma)
    return Answer(model.fit(data.points[:size], data.values[:size]).predict(data.held_out))


def nystroem(data: Labels, landmarks: int) -> Answer:
    features = Nystroem(gamma=data.gamma, n_components=landmarks, random_state=0)
    model = Ridge(alpha=data.ridge, fit_intercept=False, solver="cholesky", copy_X=False)
    model.fit(features.fit_transform(data.points), data.values)
    return Answer(model.predict(features.transform(data.held_out)))
