"""The library's work on one orbit, fused by hand in C."""

import ctypes
from functools import partial
from typing import Any

import numpy as np
from measure import FLAGS, OURS, STEPS, at_most, compile_c, duration, in_turns, require, table

import diffclv_lite as dc

FIELDS = ["points", "vector", "derivative", "stretch", "alpha", "curvature", "density_gradient"]
ARRAY = np.ctypeslib.ndpointer(np.float64, flags="C")
SHARED_ROWS = 15  # before chaos has magnified the two programs' different rounding


def covariant_vectors(x0: Any) -> Any:
    """A run like those of `rivals`: for Hénon if x0 has two coordinates, and else for Lorenz."""
    m = len(x0)
    loop = compile_c("ginelli.c", f"-DM={m}").covariant_vectors
    loop.argtypes = [ctypes.c_size_t, *[ARRAY] * 5]
    loop.restype = None

    def run(steps: int) -> Any:
        points, stretch = np.empty((steps, m)), np.empty((steps, m))
        vectors, R = np.empty((steps, m, m)), np.empty((steps, m, m))
        loop(steps, np.vstack([x0, np.eye(m)]), points, vectors, stretch, R)
        return vectors, points

    return run


def build() -> Any:
    loop = compile_c("henon.c").self_derivative
    loop.argtypes = [ctypes.c_size_t, ctypes.c_double, ctypes.c_double, *[ARRAY] * 8]
    loop.restype = None
    return loop


def compare(steps: int) -> list[str]:
    system, loop = dc.systems.henon(), build()
    result = dc.self_derivative(system, steps)
    expected = {name: getattr(result, name)[:SHARED_ROWS].copy() for name in FIELDS}
    start = np.hstack([expected[name][0] for name in [*FIELDS[:3], "density_gradient"]])

    def in_c(steps: int) -> list[Any]:
        arrays = [np.empty((steps, *array.shape[1:])) for array in expected.values()]
        loop(steps, system.params["a"], system.params["b"], start, *arrays)
        return arrays

    for name, array in zip(FIELDS, in_c(SHARED_ROWS), strict=True):
        same = np.allclose(array, expected[name], rtol=1e-6, atol=1e-9)
        require(same, f"the C loop and {OURS} differ in {name}")
    theirs, ours = in_turns([in_c, partial(dc.self_derivative, system)], steps)
    ratio = ours / theirs
    timings = [duration(theirs / steps), duration(ours / steps), f"{ratio:.2f}"]
    return [f"{steps:,}", *timings, at_most(ratio, 2, goal=1.4)]


def self_derivative() -> None:
    table(
        "Self-derivative",
        f"A step of the Hénon map, against one loop in C (`{' '.join(FLAGS)}`) that fills "
        "the same seven newly allocated arrays, with no spin-up and no checks. From the same first "
        f"row, the two agree over {SHARED_ROWS} steps.",
        ["steps", "C", OURS, "ratio", "target"],
        [compare(STEPS), compare(10 * STEPS)],
    )
