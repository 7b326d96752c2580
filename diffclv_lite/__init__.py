"""Covariant Lyapunov vectors, their derivatives along themselves, and linear response."""

from importlib import import_module
from types import ModuleType

from . import _released, curvature, dynamics, lyapunov, recursions, response, systems
from ._errors import DivergenceError, ReliabilityWarning
from .curvature import *
from .dynamics import *
from .lyapunov import *
from .response import *

__all__ = ["DivergenceError", "ReliabilityWarning", "recursions", "systems"]
__all__ += dynamics.__all__ + lyapunov.__all__ + curvature.__all__ + response.__all__


def __getattr__(name: str) -> ModuleType:
    """Import `plot` and `widgets` on first use, since Matplotlib is slow to load."""
    if name in ("plot", "widgets"):
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
