"""Machine code, for programs and for the loops that call them. All use of Numba is in this file.

A program is compiled to a small function and handed to the loops by its address. The loops are
therefore the same for every system, and are kept on disk from one process to the next.
A program goes straight to LLVM instructions, which takes a fraction of the time that Numba needs
for Python source, and leaves no way for a user's names or text to become code.

With NUMBA_DISABLE_JIT=1 nothing is compiled, and a Python function stands in for each address.
"""

import math
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import caching, cgutils, registry, serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic, overload, typeof_impl

from .._checks import Array
from .cache import Shelf
from .program import COMPARISONS, INPUTS, SMOOTH, VANISHED, Program, arguments

LANES = 32  # states that move side by side
COMPILED = not numba.config.DISABLE_JIT
_DOUBLE = ir.DoubleType()
_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_FUNCTION = ir.FunctionType(ir.VoidType(), [_DOUBLE.as_pointer()] * 6 + [ir.IntType(64)])
# Without Numba's runtime (_nrt), taking a row of an array costs no atomic reference count.
_OPTIONS: dict[str, Any] = {"_nrt": False, "forceinline": True, "error_model": "numpy"}
_OPTIONS["no_cfunc_wrapper"] = True  # it would be one more copy of each loop to compile


def _instruction(context: Any, builder: Any, name: str, args: list[Any], fuse: bool) -> Any:
    """Emit one elementary operation; `program.calculate` says what each means."""
    if name in _ARITHMETIC:
        return getattr(builder, _ARITHMETIC[name])(*args, flags=["contract"] * fuse)
    if name in COMPARISONS:
        return builder.uitofp(builder.fcmp_ordered(COMPARISONS[name], *args), _DOUBLE)
    if name == "where":
        return builder.select(builder.fcmp_unordered("!=", args[0], _DOUBLE(0)), *args[1:])
    if name == "wrap":
        below = builder.fcmp_ordered("<", args[0], _DOUBLE(0))
        outside = builder.or_(below, builder.fcmp_ordered(">=", *args))
        return builder.select(outside, _DOUBLE(0), args[0])
    if name == "chain":
        product = builder.fmul(*args)
        fabs = builder.module.declare_intrinsic("llvm.fabs", [_DOUBLE])
        a, b, length = (builder.call(fabs, [value]) for value in (*args, product))
        vanished = builder.or_(*(builder.fcmp_ordered("<", v, _DOUBLE(VANISHED)) for v in (a, b)))
        lost = builder.fcmp_unordered("==", length, _DOUBLE(math.inf))
        return builder.select(builder.and_(vanished, lost), _DOUBLE(0), product)
    if name == "floor":
        return builder.call(builder.module.declare_intrinsic("llvm.floor", [_DOUBLE]), args)
    signature = types.float64(*[types.float64] * len(args))
    return context.get_function(getattr(math, SMOOTH[name]), signature)(builder, args)


def _function(context: Any, function: Any, program: Program, dim: int, lanes: bool) -> None:
    """Emit `f(x, p, t, u, v, out, count)`, which fills a row of `out` for each row of `u`.

    With `lanes`, it instead replaces each column of `out` by the program's result for that column.
    LLVM then puts neighbouring columns in the lanes of one vector register.
    """
    builder, (*inputs, out, count) = ir.IRBuilder(function.append_basic_block()), function.args
    pointers, values = dict(zip(INPUTS, inputs, strict=True)), {}
    moving, stride, integer = "x" if lanes else "u", LANES if lanes else 1, count.type
    repeated: list[bool] = []  # for each operation, whether it must be done again for each row
    for operation in program.operations:
        repeated.append(operation[0] == moving or any(repeated[i] for i in arguments(operation)))

    def emit(in_loop: bool) -> None:
        for i, (name, *rest) in enumerate(program.operations):
            if repeated[i] != in_loop:
                continue
            if name == "constant":
                values[i] = _DOUBLE(float.fromhex(rest[0]))
            elif name in INPUTS:
                place = integer(rest[0] * stride if in_loop else rest[0])
                values[i] = builder.load(builder.gep(pointers[name], [place], inbounds=True))
            else:
                values[i] = _instruction(context, builder, name, [values[j] for j in rest], lanes)

    emit(in_loop=False)
    with cgutils.for_range(builder, integer(LANES) if lanes else count) as row:
        width = integer(1 if lanes else len(program.outputs))
        pointers["x"] = out = builder.gep(out, [builder.mul(row.index, width)], inbounds=True)
        pointers["u"] = builder.gep(pointers["u"], [builder.mul(row.index, integer(dim))])
        emit(in_loop=True)
        for i, position in enumerate(program.outputs):
            builder.store(values[position], builder.gep(out, [integer(i * stride)], inbounds=True))
        # An empty instruction that may not be moved keeps LLVM from unrolling or vectorising.
        # Rows are few, so either would only cost time, both to compile and to call.
        if not lanes:
            builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)
    builder.ret_void()


@lru_cache(maxsize=256)
def machine_code(program: Program, dim: int, lanes: bool) -> tuple[int, Any]:
    """The address of a program's code, and the library that holds it."""
    name = f"program_{uuid.uuid4().hex}"
    with global_compiler_lock:
        context = registry.cpu_target.target_context
        context.refresh()
        library = context.codegen().create_library(name)
        module = library.create_ir_module(name)
        with context.push_code_library(library):
            _function(context, ir.Function(module, _FUNCTION, name), program, dim, lanes)
        library.add_ir_module(module)
        library.finalize()
        return library.get_pointer_to_function(name), library


class _Cache(caching.FunctionCache):
    """Numba's choice of folder and its means of saving code, with a `Shelf` for its files."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        owner = function.__module__, function.__name__, numba.__version__, sys.version
        self._cache_file = Shelf(self.cache_path, repr(owner), serialize.dumps)


def loop(function: Callable[..., Any]) -> Any:
    """Compile a loop that allocates nothing, releases the GIL and is kept on disk if possible."""
    if not COMPILED:
        return np.errstate(all="ignore")(function)
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder can be written to
        compiled._cache = _Cache(function)
    return compiled


helper = numba.njit(no_cpython_wrapper=True, **_OPTIONS)  # for lines that become part of a loop


class Operator(NamedTuple):
    """A compiled program along an orbit: it stands for one matrix a step, never formed."""

    code: Any  # its address
    params: Array
    points: Array
    times: Array  # a column; ignored by programs that do not read the time
    along: Array  # the direction v of a second derivative; ignored by other programs


Matrices = Array | Operator


@intrinsic
def _call(_: Any, code: Any, arrays: Any, count: Any) -> Any:
    """Call the machine code at an address on the memory of six contiguous arrays."""
    if any(array.layout != "C" for array in arrays):
        return None

    def generate(context: Any, builder: Any, _: Any, args: list[Any]) -> Any:
        pairs = zip(arrays, cgutils.unpack_tuple(builder, args[1]), strict=True)
        data = [context.make_array(kind)(context, builder, array).data for kind, array in pairs]
        builder.call(builder.inttoptr(args[0], _FUNCTION.as_pointer()), [*data, args[2]])
        return context.get_dummy_value()

    return types.void(types.intp, arrays, types.intp), generate


_enter = _call if COMPILED else lambda code, arrays, count: code(*arrays, count)


@helper
def bilinear(operator: Operator, n: int, u: Array, v: Array, out: Array, count: int) -> None:
    """Set `out` to the second derivative along u and v at point n, for `count` vectors u."""
    code, params, points, times, _ = operator
    _enter(code, (points[n], params, times[n], u, v, out), count)


def _stored(matrices: Any, n: int, u: Array, out: Array, count: int) -> None:
    m = matrices.shape[1]
    for row in range(count):
        for i in range(m):
            total = 0.0
            for j in range(m):
                total += matrices[n, i, j] * u.flat[row * m + j]
            out.flat[row * m + i] = total


def _unformed(matrices: Any, n: int, u: Array, out: Array, count: int) -> None:
    bilinear(matrices, n, u, matrices.along[n], out, count)


def multiply(matrices: Matrices, n: int, u: Array, out: Array, count: int) -> None:
    """Set `out` to `matrices[n] @ u`, for `count` vectors stored one after another in `u`."""
    (_unformed if isinstance(matrices, Operator) else _stored)(matrices, n, u, out, count)


@overload(multiply, jit_options=_OPTIONS, strict=False)
def _choose(matrices: Any, n: Any, u: Any, out: Any, count: Any) -> Callable[..., None]:
    return _stored if isinstance(matrices, types.Array) else _unformed


class _Constant(int):
    """An integer whose value is part of its Numba type."""

    def __init__(self, value: int) -> None:
        self._numba_type_ = types.IntegerLiteral(value)


typeof_impl.register(_Constant)(lambda value, _: value._numba_type_)


@cache
def size(value: int) -> int:
    """A dimension to pass to a loop. Small ones get code of their own, with loops unrolled."""
    return _Constant(value) if value <= 4 else value
