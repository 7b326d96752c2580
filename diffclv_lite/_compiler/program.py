"""Straight-line programs: lists of elementary operations, each on the results of earlier ones."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .advice import ELSEWHERE

# An operation is its name and the positions of its arguments, such as ("multiply", 3, 5). The
# exceptions are ("constant", hexadecimal value) and the inputs, which are (group, index).
Operation = tuple[Any, ...]

# The groups of inputs. A formula reads the state x, the parameters p and the time t. Its
# derivatives also read the directions u and v in the state, and e in the parameters. One step of
# a scan reads what is given, its state and a row.
INPUTS = ("x", "p", "t", "u", "v", "e", "given", "state", "row")

# The smooth functions, by their names in NumPy and in C. NumPy lacks the last two; SciPy has them.
SMOOTH = {
    "sin": "sin",
    "cos": "cos",
    "tan": "tan",
    "sinh": "sinh",
    "cosh": "cosh",
    "tanh": "tanh",
    "exp": "exp",
    "log": "log",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "arcsinh": "asinh",
    "arccosh": "acosh",
    "arctanh": "atanh",
    "arctan2": "atan2",
    "sqrt": "sqrt",
    "power": "pow",
    "expm1": "expm1",
    "log1p": "log1p",
    "erf": "erf",
    "erfc": "erfc",
}
BINARY = ("arctan2", "power")  # the others take one argument
COMPARISONS = {"less": "<", "less_equal": "<=", "equal": "=="}

VANISHED = 1e-150  # the square of anything much smaller underflows
ZERO = 0  # where this constant stands on every tape
ONE = 1  # and this one
MOST_OPERATIONS = 50_000  # in one step of a system; more would take too long to compile
MOST_RECORDED = 6 * MOST_OPERATIONS  # most may prove idle, as in a product with a sparse matrix
CALL_COST = 20  # a sine or the like takes about as long as so many multiplications


class TooLarge(ValueError):
    def __str__(self) -> str:
        return (
            f"One step of this system takes more than {MOST_OPERATIONS:,} operations, which would "
            f"take too long to compile. {ELSEWHERE}"
        )


def arguments(operation: Operation) -> tuple[int, ...]:
    """The positions of the earlier results that an operation reads."""
    name = operation[0]
    return () if name == "constant" or name in INPUTS else operation[1:]


def calculate(name: str, *args: Any) -> Any:
    """Carry out on numbers the operation that NumPy calls `name`, or one of two others.

    wrap(a, period) is a, or 0 if rounding has left a remainder just outside [0, period); its
    derivative is 1 everywhere. chain(a, b) is the product in the chain rule, where a factor that
    has vanished beats an infinite one. They meet in the flat tail of 1 / (1 + exp(x)), and in
    |v| v as v decays to zero.
    """
    if name == "wrap":
        a, period = args
        return np.where((a < 0) | (a >= period), 0.0, a)[()]
    if name == "chain":
        a, b = args
        vanished = (abs(a) < VANISHED) | (abs(b) < VANISHED)
        return np.where(vanished & ~np.isfinite(a * b), 0.0, a * b)[()]
    function = getattr(np, name, None) or np.vectorize(getattr(math, name))
    return 1.0 * function(*(1.0 * arg for arg in args))  # True and False become numbers


def apply(name: str, *args: Any) -> Any:
    """Record an operation, or carry it out if its arguments are all numbers."""
    for arg in args:
        if isinstance(arg, Symbol):
            return arg.tape.record(name, *map(arg.tape.position, args))
    return calculate(name, *args)


@dataclass(frozen=True)
class Program:
    """Operations in order, and the positions of those whose results are returned."""

    operations: tuple[Operation, ...]
    outputs: tuple[int, ...]

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.operations, self.outputs))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Program, (self.operations, self.outputs)  # another process has other hashes

    @cached_property
    def names(self) -> frozenset[str]:
        """The kinds of operation that occur."""
        return frozenset(operation[0] for operation in self.operations)

    @cached_property
    def work(self) -> int:
        """Roughly how many multiplications would take as long."""
        return sum(CALL_COST if operation[0] in SMOOTH else 1 for operation in self.operations)

    @np.errstate(all="ignore")
    def values(self, inputs: Mapping[str, Any], apply: Callable[..., Any] = calculate) -> list[Any]:
        """The result of every operation, each carried out by `apply`."""
        values: list[Any] = []
        for name, *rest in self.operations:
            if name == "constant":
                values.append(float.fromhex(rest[0]))
            elif name in INPUTS:
                values.append(inputs[name][rest[0]])
            else:
                values.append(apply(name, *(values[i] for i in rest)))
        return values


class Symbol:
    """A number that is not known yet: the result of one operation on a tape."""

    def __init__(self, tape: "Tape", position: int) -> None:
        self.tape = tape
        self.position = position


class Tape:
    """A program being recorded. It leaves out what it already has, and what 0 and 1 make idle."""

    def __init__(self, symbol: type[Symbol], room: float = math.inf) -> None:
        self.symbol = symbol
        self.room = room  # for so many operations
        self.positions: dict[Operation, int] = {}
        self.position(0.0)
        self.position(1.0)

    def record(self, *operation: Any) -> Any:
        """Write down an operation, and return a symbol for its result."""
        return self.symbol(self, self._write(operation))

    def _write(self, operation: Operation) -> int:
        match operation:  # in these patterns, 0 and 1 are the positions of ZERO and ONE
            case ("multiply" | "chain", 0, _) | ("multiply" | "chain", _, 0):
                return ZERO
            case ("multiply" | "chain", 1, other) | ("multiply" | "chain", other, 1):
                return other
            case ("add", 0, other) | ("add" | "subtract", other, 0):
                return other
            case ("where", condition, if_true, if_false):
                if condition == ONE or if_true == if_false:
                    return if_true
                if condition == ZERO:
                    return if_false
        position = self.positions.setdefault(operation, len(self.positions))
        if position > self.room:
            raise TooLarge
        return position

    def position(self, value: Any) -> int:
        """Where a symbol stands on the tape. A plain number is written down as a constant."""
        if not isinstance(value, Symbol):
            constant = "constant", (float(value) + 0.0).hex()  # the sum turns -0.0 into 0.0
            return self.positions.setdefault(constant, len(self.positions))
        if value.tape is not self:
            raise TypeError("it keeps a value from one call to the next")
        return value.position

    def inline(self, program: Program, inputs: Mapping[str, Any]) -> list[Any]:
        """Copy a program onto this tape, with symbols or numbers for its inputs."""
        copied: list[int] = []  # the new position of each of its operations
        for name, *rest in program.operations:
            if name == "constant":
                copied.append(self._write((name, *rest)))
            elif name in INPUTS:
                copied.append(self.position(inputs[name][rest[0]]))
            else:
                copied.append(self._write((name, *[copied[i] for i in rest])))
        return [self.symbol(self, copied[i]) for i in program.outputs]

    def program(self, results: Iterable[Any]) -> Program:
        """The operations that `results` need, each placed as near as possible to its first use.

        That order keeps few values alive at once, so a large system still runs from registers.
        """
        outputs = [self.position(result) for result in results]
        recorded = list(self.positions)
        kept: list[Operation] = []
        moved: dict[int, int] = {}  # from a position on the tape to that in `kept`
        pending = outputs[::-1]
        while pending:
            position = pending.pop()
            if position in moved:
                continue
            operation = recorded[position]
            needs = arguments(operation)
            if missing := [i for i in needs if i not in moved]:
                pending += [position, *missing[::-1]]  # come back when they are placed
                continue
            moved[position] = len(kept)
            kept.append((operation[0], *[moved[i] for i in needs]) if needs else operation)
        return Program(tuple(kept), tuple(moved[i] for i in outputs))
