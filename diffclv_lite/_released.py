"""Pickles of version 1 name two private classes, in modules that no longer exist.

This module stands in for both. `_System.__setstate__` then rebuilds the system from the rest.
"""

import sys
from typing import Any

from ._compiler import Program  # noqa: F401


def Model(*_: Any) -> None:
    """What it held is made again."""


for _name in "_program", "_model":
    sys.modules[f"{__package__}.{_name}"] = sys.modules[__name__]
