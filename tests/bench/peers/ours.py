"""libinvaskit through ctypes. Each trial is a process of its own, so nothing is destroyed."""

import ctypes
import os
from ctypes import byref, c_double, c_int64, c_void_p

import numpy as np
from problems import Array, Field, Labels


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


def likelihood(field: Field, tolerance: float) -> float:
    n, d = field.points.shape
    options = make("options_create")
    call("options_set_real", options, "tolerance", tolerance)
    kernel = make_kernel("exponential", variance=field.variance, lengthscale=field.lengthscale)
    tree = make("tree_create", make("context_create", 1), n, d, field.points, d, 1, options)
    matrix = make("skeletonize", tree, kernel, options)
    factors = make("factor", matrix, 1, np.array([field.nugget]), options)
    solution, log_det = np.empty(n), np.empty(1)
    call("solve", factors, 1, field.values, n, solution, n)
    call("logdet", factors, log_det, None)
    return field.log_likelihood(solution, log_det[0])


def classify(data: Labels, setting: tuple[int, float]) -> Array:
    (n, residual), (m, d) = setting, data.held_out.shape
    kernel = make_kernel("gaussian", lengthscale=data.lengthscale)
    problem = (n, d, data.points, d, 1, 1, data.values, n, kernel, data.ridge, residual)
    ridge = make("ridge_fit", make("context_create", 1), *problem, None)
    scores = np.empty(m)
    call("ridge_predict", ridge, m, data.held_out, d, 1, scores, m)
    return scores
