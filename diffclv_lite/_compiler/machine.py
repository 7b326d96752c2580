"""Machine code for a loop. All use of llvmlite is in this file.

Every elementary operation is rounded on its own, however hard LLVM optimises. So an orbit has
the same bits in every analysis, and a loop can be replaced by a faster one in the middle of a run.
The exception is a loop that asks to be fused, since its orbits are only averaged over.
"""

import ctypes
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import llvmlite.binding as llvm
import numpy as np

from .._checks import Array
from . import c_functions
from .assembly import PREFIX, VECTOR_PREFIX, Layout, loop_text
from .program import Program

# Optimising takes 0.1 ms an operation or more, and saves under a nanosecond at each step. So a
# long program runs unoptimised until it has taken enough steps to repay the wait.
SHORT_PROGRAM = 5_000
STEPS_THAT_REPAY = 20  # times its length
LONGEST_OPTIMISED = 50_000  # the wait is then some seven seconds, and Ctrl-C cannot end it

_FLOAT = np.dtype(float)
_first_byte = ctypes.c_char.from_buffer
_lock = threading.Lock()


@cache
def _prepare_llvm() -> None:
    with suppress(RuntimeError):  # needed up to llvmlite 0.44, and refused after it
        llvm.initialize()
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    for name, address in c_functions.scalar_forms().items():
        llvm.add_symbol(PREFIX + name, address)
    for name, address in c_functions.vector_forms(_features()).items():
        llvm.add_symbol(VECTOR_PREFIX + name, address)


@cache
def _features() -> str:
    """What this processor can do beyond the least of its kind."""
    try:
        return llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every system
        return ""


class _Code(NamedTuple):
    function: Callable[..., None]
    engine: object  # which holds the function's memory
    optimised: bool


def _compile(program: Program, layout: Layout, optimised: bool) -> _Code:
    _prepare_llvm()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(
        cpu=llvm.get_host_cpu_name(), features=_features(), opt=2 if optimised else 0, jit=True
    )
    vector_forms = (
        c_functions.vector_forms(_features()) if layout.fused and layout.width > 1 else {}
    )
    module = llvm.parse_assembly(loop_text(program, layout, vector_forms))
    module.triple = llvm.get_process_triple()
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()

    pointers = [ctypes.c_void_p] * (2 + len(layout.rows) + len(layout.outputs))
    prototype = ctypes.CFUNCTYPE(None, *pointers, ctypes.c_int64, ctypes.c_int64)
    return _Code(prototype(engine.get_function_address("loop")), engine, optimised)


def _address(array: Array, size: int) -> int:
    """Where an array's numbers are. Machine code checks nothing, so this does."""
    if array.size != size or array.dtype != _FLOAT or not array.flags.c_contiguous:
        raise ValueError(f"A loop needs {size} contiguous floats, not an array {array.shape}.")
    try:
        return ctypes.addressof(_first_byte(array))  # type: ignore[arg-type]
    except (TypeError, ValueError):  # it is read-only or empty
        return array.ctypes.data  # which always works, but is slower


class Loop:
    """A program in a loop, compiled when it first runs. Other threads go on while it runs."""

    def __init__(self, program: Program, layout: Layout) -> None:
        self.program = program
        self.layout = layout
        self._steps_asked = 0
        self._code: _Code | None = None

    def _code_for(self, steps: int) -> _Code:
        self._steps_asked += steps * self.layout.width
        length = len(self.program.operations)
        repaid = self._steps_asked > STEPS_THAT_REPAY * length and length <= LONGEST_OPTIMISED
        optimise = length <= SHORT_PROGRAM or repaid
        with _lock:
            if self._code is None or (optimise and not self._code.optimised):
                self._code = _compile(self.program, self.layout, optimise)
            return self._code

    def run(
        self,
        given: Array,
        states: Array,
        rows: list[Array],
        outputs: list[Array],
        orbits: int,
        steps: int,
    ) -> None:
        """Overwrite the states and the outputs, as the module `assembly` describes."""
        if orbits == 0 or steps == 0:
            return
        code = self._code
        if code is None or not code.optimised:
            code = self._code_for(orbits * steps)
        layout = self.layout
        lanes = orbits * layout.width
        addresses = [_address(given, given.size), _address(states, lanes * layout.state)]
        for array, size in zip([*rows, *outputs], layout.rows + layout.outputs, strict=True):
            addresses.append(_address(array, lanes * steps * size))
        code.function(*addresses, orbits, steps)
