"""The default back end: NumPy code is written on a tape, differentiated there and compiled."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from importlib import import_module
from itertools import islice
from typing import Self

import numpy as np

from .._checks import Array
from . import advice
from .arrays import is_jax
from .assembly import Layout
from .derivatives import derivative
from .formula import AGREEMENT, Example, Formula
from .machine import Loop
from .model import Model
from .namespace import call_rebound
from .program import MOST_OPERATIONS, MOST_RECORDED, Program, Tape, TooLarge, apply
from .signature import Call, name_of
from .symbols import Number, as_numbers, unknowns

CAN_JUMP = {"less", "less_equal", "floor", "arctan2", "sqrt", "power"}  # x / sqrt(x * x) does
CANCELLATION = 1e-13  # of the largest value on the way, whose rounding a small result inherits
DIRECTIONS = ("u", "v")  # the inputs for a first and a second derivative


def flat(result: object) -> list[object]:
    """The entries of a function's result, however they were packed."""
    entries: list[object] = []
    for part in result if isinstance(result, (list, tuple)) else [result]:
        if isinstance(part, float):
            entries.append(part)
        else:
            entries.extend(np.asarray(part, dtype=object).flat)
    return entries


class TapeFormula(Formula):
    """It holds a program in place of the user's function, so it can always be pickled."""

    backend = "numpy"
    examples_wanted = 8
    constants = ()
    explain = staticmethod(advice.explain)

    def __init__(self, program: Program, dim: int, count: int) -> None:
        self.program = program
        self.dim = dim
        self.count = count
        self.outputs = len(program.outputs)
        self.work = program.work
        self.smooth = program.names.isdisjoint(CAN_JUMP)
        self.reads_time = "t" in program.names
        self._composed = {}
        self._loops: dict[tuple[int, bool], Loop] = {}

    # Equal formulas share their compiled code, though the function was recorded twice.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, TapeFormula) and self.__reduce__() == other.__reduce__()

    def __hash__(self) -> int:
        return hash(self.program)

    def __reduce__(self) -> tuple[type, tuple[Program, int, int]]:
        return TapeFormula, (self.program, self.dim, self.count)

    @staticmethod
    def try_out(call: Call, x: Array, t: float) -> object:
        return call(x.copy(), None, t)  # the function may write into its argument

    @staticmethod
    def wrap(value: float, period: float) -> float:
        return apply("wrap", value % period, period)

    @classmethod
    def of_function(cls, function: Callable[..., object], dim: int, count: int) -> Self:
        tape = Tape(Number, room=MOST_RECORDED)
        x = unknowns(tape, "x", dim)
        p = unknowns(tape, "p", count)
        t = tape.record("t", 0)
        with np.errstate(all="ignore"):
            program = tape.program(flat(function(x, p, t)))
        if len(program.operations) > MOST_OPERATIONS:
            raise TooLarge
        return cls(program, dim, count)

    @classmethod
    def of_call(
        cls, call: Call, numbers: Sequence[float], examples: list[Example]
    ) -> "TapeFormula":
        name = name_of(call.function)

        def attempt(function: Callable[..., object]) -> "TapeFormula":
            try:
                formula = cls.of_function(function, len(examples[0].x), len(numbers))
            except TooLarge:
                raise
            except Exception as error:
                raise TypeError(f"Cannot differentiate {name}: {cls.explain(error)}") from error
            _check_against(examples, formula.program, numbers, name)
            return formula

        try:
            return attempt(call)
        except TooLarge:
            raise
        except (TypeError, ValueError):
            return attempt(partial(call_rebound, call))

    def __call__(self, x: Array, p: Array, t: float) -> Array:
        return as_numbers(x[0].tape.inline(self.program, {"x": x, "p": p, "t": [t]}))

    def traced(self, model: Model, x: Array, directions: list[Array]) -> Array:
        if is_jax(x):  # an observable in plain NumPy, for a system in JAX
            jax_formula = import_module(".jax_formula", __package__)
            function = partial(jax_formula.replay, self.program)
            return jax_formula.derivative(function, model, x, directions)

        program = _differentiated(self.program, len(directions), model.change is not None)
        inputs = {"x": x, "p": model.params, "t": [model.t], "e": model.change}
        columns = []
        for k in range(directions[0].shape[1] if directions else 1):
            vectors = {name: matrix[:, k] for name, matrix in zip(DIRECTIONS, directions)}
            columns.append(x[0].tape.inline(program, inputs | vectors))
        return as_numbers(columns).T

    def at_points(self, model: Model, x: Array, t: Array, directions: list[Array]) -> Array:
        kind = len(directions), model.change is not None
        if kind not in self._loops:
            self._loops[kind] = _evaluation_loop(self, *kind)

        # Lay the numbers out in the order in which that loop reads them.
        given = model.params
        if model.change is not None:  # p may have further entries, which the formula never reads
            given = np.concatenate([given[: self.count], model.change])
        at_each_point = [x]
        if len(directions) == 2:
            at_each_point.append(directions[1])  # v
        if self.reads_time:
            at_each_point.append(t[:, None])
        states = x if len(at_each_point) == 1 else np.concatenate(at_each_point, axis=1)
        rows = [np.ascontiguousarray(directions[0])] if directions else []  # the vectors u
        vectors = rows[0].shape[1] if rows else 1
        results = np.empty((len(x), vectors, self.outputs))
        self._loops[kind].run(given, np.ascontiguousarray(states), rows, [results], len(x), vectors)
        return results


def _differentiated(program: Program, order: int, in_parameter: bool) -> Program:
    for direction in DIRECTIONS[:order]:
        program = derivative(program, direction)
    return derivative(program, "e") if in_parameter else program


@lru_cache(maxsize=256)
def _evaluation_loop(formula: TapeFormula, order: int, in_parameter: bool) -> Loop:
    """A loop whose "orbits" are the points, and whose "steps" are the vectors u at each.

    Its state (x, v, t) never changes, so all that does not depend on u is done once for each point.
    """
    m = formula.dim
    tape = Tape(Number)
    given = unknowns(tape, "given", 2 * formula.count)
    at_each_point = {"x": m}
    if order == 2:
        at_each_point["v"] = m
    if formula.reads_time:
        at_each_point["t"] = 1
    state = unknowns(tape, "state", sum(at_each_point.values()))
    supply = iter(state)
    inputs = {name: list(islice(supply, size)) for name, size in at_each_point.items()}
    inputs["p"] = list(given[: formula.count])
    inputs["e"] = list(given[formula.count :])
    inputs["u"] = list(unknowns(tape, "row", m))
    results = tape.inline(_differentiated(formula.program, order, in_parameter), inputs)
    layout = Layout(state=len(state), rows=(m,) if order else (), outputs=(formula.outputs,))
    return Loop(tape.program([*state, *results]), layout)


def _check_against(
    examples: list[Example], program: Program, numbers: Sequence[float], name: str
) -> None:
    """Refuse a record that does not give what the function gave."""
    points = np.array([example.x for example in examples])
    times = np.array([example.t for example in examples])
    values = program.values({"x": points.T, "p": numbers, "t": [times]})
    table = np.array([np.full(len(examples), value) for value in values])  # a column for each
    for example, column in zip(examples, table.T):
        found = column[list(program.outputs)]
        rounding = CANCELLATION * np.abs(column[np.isfinite(column)]).max(initial=0)
        if not np.allclose(found, example.value, rtol=AGREEMENT, atol=rounding):
            raise ValueError(
                f"At x = {example.x}, {name} returns {example.value}, but its recording gives "
                f"{found}. It must depend on the state and parameters alone: no random numbers, "
                "counters or tests of type. Join conditions with | and &, not with +."
            )
