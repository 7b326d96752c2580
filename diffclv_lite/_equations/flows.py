"""Chapter 19: the recursions for a flow, carried from each plane normal to the field to the next.

They are those of a curve. Its tangent, which the chapter calls q, and W, v and y lie in the planes.
"""

from typing import NamedTuple

from .._checks import Array
from .._compiler.arrays import unit
from . import Derivatives, Number
from .curvature import Curve, next_gradient
from .response import Removed, Split, remove_unstable


class Slide(NamedTuple):
    """What one step does to the tangent q."""

    z: Number  # its stretch within the planes
    r: Number  # the time by which its tip overshoots the next plane
    F: Array  # the field at the next point


def onto_plane(u: Array, F: Array) -> tuple[Array, Number]:
    """Slide u along F into the normal plane: P u, and the time that this takes."""
    time = u @ (F * (1 / (F @ F)))
    return u - time * F, time


def next_plane(phi: Derivatives, field: Derivatives, now: Curve) -> tuple[Curve, Slide]:
    """Carry q, W and g to the next plane."""
    x = phi(now.x)
    F = field(x)

    U = phi.first(now.x, now.V)
    in_plane, r = onto_plane(U, F)  # (19.1)
    q, z = unit(in_plane)

    bent = phi.second(now.x, now.V, now.V) + phi.first(now.x, now.W)
    slid = r * field.first(x, 2 * U - r * F)
    projected, _ = onto_plane(bent - slid, F)
    B = projected * (1 / z) ** 2  # (19.9)
    alpha = -(q @ B)  # from here on, as for a map
    W = B + alpha * q
    return Curve(x, q, W, next_gradient(now.g, z, alpha)), Slide(z, r, F)


class Change(NamedTuple):
    """The derivatives in the parameter s."""

    X: Derivatives  # of the step
    F_s: Derivatives  # of the field


def next_plane_split(
    phi: Derivatives,
    field: Derivatives,
    change: Change,
    now: Curve,
    after: Curve,
    slide: Slide,
    split: Split,
) -> tuple[Split, Removed, Number]:
    """Split a perturbation into a q, the bounded rest v, and an advance c F. Returns c last."""
    z, r, F = slide
    u = phi.first(now.x, split.v) + change.X(now.x)
    in_plane, c = onto_plane(u, F)  # (19.2)

    bent = phi.second(now.x, now.V, split.v) + phi.first(now.x, split.y)
    forced = change.X.first(now.x, now.V)
    slid = field.first(after.x, r * u + c * z * after.V) + r * change.F_s(after.x)
    projected, _ = onto_plane(bent + forced - slid, F)
    p = projected * (1 / z)  # (19.10)
    return *remove_unstable(in_plane, p, after.V, after.W), c


def cost_of_advance(f_before: Array, f_after: Array, df_F: Array, dt: float) -> Array:
    """j: what advancing the orbit by a unit of time takes from the sum of the observable.

    The book's term in the mean of f is left to the caller, who learns that mean only at the end.
    """
    return (5 * f_after + f_before) / (6 * dt) - df_F / 3  # (19.3)


def next_memory(A: Array, df_q: Array, j: Array, slide: Slide) -> Array:
    """A: how much the observable's past would have felt a displacement along q."""
    return (A + df_q - slide.r * j) * (1 / slide.z)  # (19.5)
