"""The split of a perturbation at every step of an orbit: for a curve, a surface and a flow.

Each function takes the observable's model, less a constant, and the parameter's place s.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._compiler import Along, Kind, Model, size
from .._equations import curvature, flows, response, surfaces
from .forward import follow_curve, follow_plane, follow_surface, onward
from .walker import Walker


class Steps(NamedTuple):
    """Series with a value for the end of each step of a block."""

    f: Array
    stable: Array  # df · v; for a flow, all the shadowing terms, as if the mean of f were zero
    per_mean: Array  # what each unit of that mean adds to them
    ag: Array  # the weight is a · g + b
    b: Array
    g: Array


def _observe(observable: Model, path: Along, kind: Kind, v: Array | None = None) -> Array:
    values = observable.at(path.points, path.times)(kind, v)
    return path.finite(values, "The observable or its derivative")[:, 0]


def _forcing(path: Along, s: int, vectors: Array) -> tuple[Array, Array]:
    """The step's derivative in the parameter, and that one's derivative along the vectors."""
    return path.finite(path(("step", s))), path.finite(path(("first", s), vectors))


def split_curve(walker: Walker, observable: Model, s: int, steps: int) -> Iterator[Steps]:
    m = len(walker.x)
    v, y = np.zeros((1, m)), np.zeros((2, m))
    for path, V, W, z, g in follow_curve(walker, steps):
        v, (a, b) = onward(v, len(V)), np.empty((2, len(V)))
        given = path.operator("first"), path.operator("second", V), *_forcing(path, s, V)
        path.model.run(response.space_split, *given, V, W, z, v, y, a, b, size(m))
        f, stable = _observe(observable, path, "step"), _observe(observable, path, "first", v)
        yield Steps(f[1:], stable[1:], 0 * z, a[1:] * g[1:], b[1:], g[1:])


def split_surface(walker: Walker, observable: Model, s: int, steps: int) -> Iterator[Steps]:
    u, m = walker.frame.shape
    v, (Y, work) = np.zeros((1, m)), np.zeros((2, u, m))
    for path, _, Q, R, W, g in follow_surface(walker, steps):
        v, a, b = onward(v, len(Q)), np.empty_like(g), np.empty(len(Q))
        given = path.operator("first"), path.operator("second"), *_forcing(path, s, Q), Q, R, W
        path.model.run(surfaces.surface_split, *given, v, Y, a, b, work, size(m), size(u))
        f, stable = _observe(observable, path, "step"), _observe(observable, path, "first", v)
        ag = np.einsum("nu,nu->n", a[1:], g[1:])
        yield Steps(f[1:], stable[1:], 0 * ag, ag, b[1:], g[1:])


def split_flow(walker: Walker, observable: Model, s: int, steps: int) -> Iterator[Steps]:
    m, dt = len(walker.x), walker.motion.dt
    v, (A, B), (y, work) = np.zeros((1, m)), np.zeros((2, 1)), np.zeros((2, m))
    for path, field, operators, F, q, W, z, r, g in follow_plane(walker, steps):
        v, A, B = (onward(rows, len(F)) for rows in (v, A, B))
        a, b, c = np.empty((3, n := len(z)))
        given = operators, (*_forcing(path, s, q), field(("step", s))), F, q, W, z, r
        path.model.run(flows.plane_split, *given, v, y, a, b, c, work, size(m))

        # A and B follow the recursion of g, with other sources. B is for the constant observable.
        f = _observe(observable, path, "step")
        df_F, df_q, df_v = (_observe(observable, path, "first", vector) for vector in (F, q, v))
        j = (5 * f[1:] + f[:-1]) / (6 * dt) - df_F[1:] / 3
        curvature.density_gradient(z, (df_q[:-1] - r * j) / z, A, 0, n)
        curvature.density_gradient(z, r / (dt * z), B, 0, n)
        stable, per_mean = df_v[1:] - c * j - a * A[1:], c / dt - a * B[1:]
        yield Steps(f[1:], stable, per_mean, a * g[1:], b, g[1:])
