"""Covariant Lyapunov vectors, their derivatives along themselves, and linear response."""

from importlib import import_module
from types import ModuleType

from . import _released, recursions, systems
from ._errors import DivergenceError, ReliabilityWarning
from .curvature import SelfDerivative, UnstableManifold, self_derivative, unstable_manifold
from .dynamics import Flow, Map
from .lyapunov import (
    CovariantVectors,
    Exponents,
    covariant_vectors,
    finite_time_exponents,
    lyapunov_exponents,
    trajectory,
)
from .response import Average, Response, average, linear_response

__all__ = ["Flow", "Map", "DivergenceError", "ReliabilityWarning", "recursions", "systems"]
__all__ += ["trajectory", "lyapunov_exponents", "covariant_vectors", "self_derivative"]
__all__ += ["linear_response", "Exponents", "CovariantVectors", "SelfDerivative", "Response"]
__all__ += ["finite_time_exponents", "unstable_manifold", "UnstableManifold", "average", "Average"]


def __getattr__(name: str) -> ModuleType:
    """Import `plot` and `widgets` on first use, since Matplotlib is slow to load."""
    if name in ("plot", "widgets"):
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
