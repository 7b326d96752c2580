"""Where machine code finds the sine, the logarithm and the other functions of C's library."""

import ctypes
import sys
from functools import cache

from .program import BINARY, SMOOTH

AT_ONCE = 4  # lanes, in the vector forms of those functions


def _address(library: ctypes.CDLL, name: str) -> int:
    return ctypes.cast(getattr(library, name), ctypes.c_void_p).value or 0


def scalar_forms() -> dict[str, int]:
    """The address of each function, by its name in NumPy."""
    # Python's own process has them loaded. Only Windows needs their library named.
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    return {name: _address(library, c_name) for name, c_name in SMOOTH.items()}


@cache
def vector_forms(features: str) -> dict[str, int]:
    """The addresses of the forms that take AT_ONCE numbers in one call, where there are any.

    GNU's C library has them for processors with AVX2. They are several times as fast, but may
    differ from the scalar forms in the last two bits.
    """
    if sys.platform != "linux" or "+avx2" not in features:
        return {}
    try:
        library = ctypes.CDLL("libmvec.so.1")
    except OSError:
        return {}
    found = {}
    for name, c_name in SMOOTH.items():
        vector_arguments = "vv" if name in BINARY else "v"
        symbol = f"_ZGVdN{AT_ONCE}{vector_arguments}_{c_name}"  # "d" stands for AVX2
        if hasattr(library, symbol):  # an older release has only a few
            found[name] = _address(library, symbol)
    return found
