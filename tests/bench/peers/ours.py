"""libinvaskit through ctypes. Each trial is a process of its own, which frees the handles."""

import ctypes
import os
import time
from ctypes import byref, c_double, c_int64, c_void_p

import numpy as np
from problems import Answer, Array, Field, Labels


def call(name: str, *arguments: object) -> None:
    library = ctypes.CDLL(os.environ.get("INVASKIT_LIBRARY", "build/lib/libinvaskit.so.1"))
    library.invaskit_last_error.restype = ctypes.c_char_p
    if getattr(library, f"invaskit_{name}")(*map(to_c, arguments)) < 0:
        raise RuntimeError(library.invaskit_last_error().decode())


def to_c(value: object) -> object:
    if isinstance(value, np.ndarray):
        return c_void_p(value.ctypes.data)
    if isinstance(value, int):
        return c_int64(value)
    if isinstance(value, float):
        return c_double(value)
    return value.encode() if isinstance(value, str) else value


def make(name: str, *arguments: object) -> c_void_p:
    handle = c_void_p()
    call(name, *arguments, byref(handle))
    return handle


def make_kernel(family: str, **parameters: float) -> c_void_p:
    kernel = make("kernel_create", family)
    for name, value in parameters.items():
        call("kernel_set", kernel, name, 1, np.array([value]))
    return kernel


def likelihood(field: Field, tolerance: float) -> Answer:
    start = time.perf_counter()
    n, d = field.points.shape
    options = make("options_create")
    call("options_set_real", options, "tolerance", tolerance)
    kernel = make_kernel("exponential", variance=field.variance, lengthscale=field.lengthscale)
    tree = make("tree_create", make("context_create", 1), n, d, field.points, d, 1, options)
    setup_seconds = time.perf_counter() - start
    matrix = make("skeletonize", tree, kernel, options)
    factors = make("factor", matrix, 1, np.array([field.nugget]), options)
    solution, log_det = np.empty(n), np.empty(1)
    call("solve", factors, 1, field.values, n, solution, n)
    call("logdet", factors, log_det, None)
    return Answer(field.log_likelihood(solution, log_det[0]), setup_seconds)


def fit(data: Labels, residual: float) -> c_void_p:
    n, d = data.points.shape
    kernel = make_kernel("gaussian", lengthscale=data.lengthscale)
    problem = (n, d, data.points, d, 1, 1, data.values, n, kernel, data.ridge, residual)
    return make("ridge_fit", make("context_create", 1), *problem, None)


def weights(data: Labels, residual: float) -> Array:
    solution = np.empty(len(data.values))
    call("ridge_weights", fit(data, residual), solution, len(solution))
    return solution


def regress(data: Labels, residual: float) -> Answer:
    m, d = data.held_out.shape
    scores = np.empty(m)
    call("ridge_predict", fit(data, residual), m, data.held_out, d, 1, scores, m)
    return Answer(scores)


def regress_subset(data: Labels, size: int) -> Answer:
    """The missing points cost far more accuracy than this residual does."""
    return regress(data.subset(size), 0.03)
