"""A program as the body of a loop, written in LLVM's assembly language.

The text holds only numbers and the names of operations, so nothing of a user's can become code.
In Python, the function would read::

    def loop(given, states, *rows, *outputs, orbits, steps):
        for orbit in range(orbits):
            state = states[orbit]
            for n in range(steps):
                state, outputs[orbit, n] = program(given, state, rows[orbit, n])
            states[orbit] = state
"""

import struct
from collections.abc import Collection
from typing import NamedTuple

from .c_functions import AT_ONCE
from .program import BINARY, SMOOTH, VANISHED, Program, arguments

PREFIX = "diffclv_"  # of C's functions. LLVM would rewrite ones that it knew, changing last bits.
VECTOR_PREFIX = "diffclv_vector_"
LONGEST_PART = 8_000  # operations with no branch; LLVM's time grows far faster than that length

_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_COMPARISONS = {"less": "olt", "less_equal": "ole", "equal": "oeq"}
_INTRINSICS = ("sqrt", "floor", "fabs")  # single instructions of the processor


class Layout(NamedTuple):
    """How many numbers the loop's arrays hold for one step. A number has `width` lanes."""

    state: int
    rows: tuple[int, ...]
    outputs: tuple[int, ...]
    width: int = 1
    reverse: bool = False
    fused: bool = False  # whether the last bits may change, where that is faster


class _Writer:
    """Collects instructions. Each method writes some, and returns the name of their result."""

    def __init__(self, width: int, fused: bool, vector_forms: Collection[str]) -> None:
        self.width = width
        self.vector_forms = vector_forms
        self.flags = "contract" if fused else ""
        self.number = self._lanes_of("double")
        self.truth = self._lanes_of("i1")
        self.suffix = f"v{width}f64" if width > 1 else "f64"
        self.lines: list[str] = []
        self.truths: dict[str, str] = {}  # for a 0 or 1 made by a comparison, the comparison

    def _lanes_of(self, kind: str) -> str:
        return f"<{self.width} x {kind}>" if self.width > 1 else kind

    def write(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def constant(self, value: float) -> str:
        bits = "0x" + struct.pack(">d", value).hex()
        return bits if self.width == 1 else f"<{', '.join([f'double {bits}'] * self.width)}>"

    def address(self, array: str, index: int | str) -> str:
        return self.write(f"getelementptr {self.number}, {self.number}* {array}, i64 {index}")

    def load(self, array: str, index: int) -> str:
        address = self.address(array, index)
        return self.write(f"load {self.number}, {self.number}* {address}, align 8")

    def store(self, value: str, array: str, index: int) -> None:
        address = self.address(array, index)
        self.lines.append(f"store {self.number} {value}, {self.number}* {address}, align 8")

    def load_given(self, index: int) -> str:
        """What is given is the same in every lane."""
        address = self.write(f"getelementptr double, double* %given, i64 {index}")
        value = self.write(f"load double, double* {address}, align 8")
        if self.width == 1:
            return value
        first = self.write(f"insertelement {self.number} undef, double {value}, i32 0")
        lane_zero = f"{self._lanes_of('i32')} zeroinitializer"
        return self.write(f"shufflevector {self.number} {first}, {self.number} undef, {lane_zero}")

    def compare(self, relation: str, a: str, b: str) -> str:
        return self.write(f"fcmp {relation} {self.number} {a}, {b}")

    def logic(self, operator: str, a: str, b: str) -> str:
        return self.write(f"{operator} {self.truth} {a}, {b}")

    def select(self, truth: str, a: str, b: str) -> str:
        return self.write(f"select {self.truth} {truth}, {self.number} {a}, {self.number} {b}")

    def intrinsic(self, name: str, a: str) -> str:
        return self.write(f"call {self.number} @llvm.{name}.{self.suffix}({self.number} {a})")

    def call(self, name: str, args: list[str]) -> str:
        """One of C's functions, which take one lane at a time."""

        def call_once(scalars: list[str]) -> str:
            listed = ", ".join(f"double {scalar}" for scalar in scalars)
            return self.write(f"call double @{PREFIX}{name}({listed})")

        if self.width == 1:
            return call_once(args)
        result = "undef"
        for lane in range(self.width):
            scalars = [self.write(f"extractelement {self.number} {a}, i32 {lane}") for a in args]
            value = call_once(scalars)
            result = self.write(f"insertelement {self.number} {result}, double {value}, i32 {lane}")
        return result

    def call_vector_form(self, name: str, args: list[str], width: int) -> str:
        """The same for one that takes AT_ONCE lanes. Two or four times as many go in halves."""
        whole = f"<{width} x double>"
        if width == AT_ONCE:
            listed = ", ".join(f"{whole} {a}" for a in args)
            return self.write(f"call {whole} @{VECTOR_PREFIX}{name}({listed})")
        half = width // 2
        results = []
        for lanes in range(half), range(half, width):
            halves = [self.pick(lanes, a, "undef", width) for a in args]
            results.append(self.call_vector_form(name, halves, half))
        return self.pick(range(width), results[0], results[1], half)

    def pick(self, lanes: range, a: str, b: str, width: int) -> str:
        """Some lanes of two vectors of that width. Those of b are numbered after those of a."""
        kind = f"<{width} x double>"
        listed = ", ".join(f"i32 {lane}" for lane in lanes)
        return self.write(f"shufflevector {kind} {a}, {kind} {b}, <{len(lanes)} x i32> <{listed}>")

    def operation(self, name: str, args: list[str]) -> str:
        """One elementary operation; `program.calculate` says what each means."""
        if name in _ARITHMETIC:
            return self.write(
                f"{_ARITHMETIC[name]} {self.flags} {self.number} {args[0]}, {args[1]}"
            )
        if name in _INTRINSICS:
            return self.intrinsic(name, args[0])
        if name in self.vector_forms:
            return self.call_vector_form(name, args, self.width)
        if name in SMOOTH:
            return self.call(name, args)

        zero = self.constant(0.0)
        if name in _COMPARISONS:
            truth = self.compare(_COMPARISONS[name], *args)
            number = self.select(truth, self.constant(1.0), zero)
            self.truths[number] = truth
            return number
        if name == "where":
            condition, a, b = args
            return self.select(
                self.truths.get(condition) or self.compare("une", condition, zero), a, b
            )
        if name == "wrap":
            a, period = args
            outside = self.logic("or", self.compare("olt", a, zero), self.compare("oge", a, period))
            return self.select(outside, zero, a)
        if name == "chain":
            product = self.operation("multiply", args)
            tiny = self.constant(VANISHED)
            small = [self.compare("olt", self.intrinsic("fabs", a), tiny) for a in args]
            vanished = self.logic("or", *small)
            size = self.intrinsic("fabs", product)
            inf_or_nan = self.compare("ueq", size, self.constant(float("inf")))  # "u": or NaN
            return self.select(self.logic("and", vanished, inf_or_nan), zero, product)
        raise ValueError(f"The program has an unknown operation, {name!r}.")

    def declarations(self) -> list[str]:
        lines = [
            f"declare {self.number} @llvm.{name}.{self.suffix}({self.number})"
            for name in _INTRINSICS
        ]
        for prefix, kind in (PREFIX, "double"), (VECTOR_PREFIX, f"<{AT_ONCE} x double>"):
            for name in SMOOTH:
                args = f"{kind}, {kind}" if name in BINARY else kind
                lines.append(f"declare {kind} @{prefix}{name}({args}) nounwind")
        return lines


def _changing_state(program: Program, layout: Layout) -> list[int]:
    """The entries of the state that a step does not simply pass on."""
    results = (program.operations[position] for position in program.outputs[: layout.state])
    return [i for i, result in enumerate(results) if result != ("state", i)]


def _repeated(program: Program, changing: set[int]) -> list[bool]:
    """For each operation, whether it must be done at every step, and not just once before."""
    repeated: list[bool] = []
    for operation in program.operations:
        name = operation[0]
        if name == "state":
            repeated.append(operation[1] in changing)
        else:
            repeated.append(name == "row" or any(repeated[i] for i in arguments(operation)))
    return repeated


class _LoopWriter(_Writer):
    """Writes the three parts of the loop in turn.

    LLVM has no variables. A value that changes is a `phi` (no relation of the book's φ), which
    says which value to take for each part of the code that may have run just before.
    """

    def __init__(self, program: Program, layout: Layout, vector_forms: Collection[str]) -> None:
        super().__init__(layout.width, layout.fused, vector_forms)
        self.program = program
        self.layout = layout
        self.changing = _changing_state(program, layout)
        self.repeated = _repeated(program, set(self.changing))
        self.values: dict[int, str] = {}  # the name of each operation's result
        self.last_part = "next_step"  # the label of the part of the step that is being written

    def start_orbit(self) -> list[str]:
        """Load an orbit's state and return it, and do what is the same at every step."""
        self.lines += ["entry:", "br label %next_orbit", "next_orbit:"]
        self.lines.append("%orbit = phi i64 [0, %entry], [%orbits_done, %finish]")
        self.lines.append("%first = mul i64 %orbit, %steps")
        start = self.write(f"mul i64 %orbit, {self.layout.state}")
        self.lines.append(
            f"%own = getelementptr {self.number}, {self.number}* %states, i64 {start}"
        )
        state = [self.load("%own", i) for i in range(self.layout.state)]
        self._operations(state, row=[], in_loop=False)
        return state

    def step(self, initial: list[str]) -> list[str]:
        """Take one step and go back for the next. Return the state after it."""
        self.lines += ["br label %next_step", "next_step:"]
        top = len(self.lines)
        self.lines.append("")  # for the phis, which must name results not yet written
        self.lines.append("%steps_done = add i64 %n, 1")
        index = self.write("sub i64 %steps, %steps_done") if self.layout.reverse else "%n"
        self.lines.append(f"%place = add i64 %first, {index}")

        state = [f"%state{i}" for i in range(self.layout.state)]
        self._operations(state, self._entries("row", self.layout.rows), in_loop=True)
        results = [self.values[position] for position in self.program.outputs]
        after = results[: self.layout.state]
        outputs = results[self.layout.state :]
        for value, place in zip(outputs, self._entries("out", self.layout.outputs), strict=True):
            self.store(value, *place)  # only now, since the outputs may overwrite the rows

        back = f"%{self.last_part}"
        phis = [f"%n = phi i64 [0, %next_orbit], [%steps_done, {back}]"]
        for i in self.changing:
            choices = f"[{initial[i]}, %next_orbit], [{after[i]}, {back}]"
            phis.append(f"{state[i]} = phi {self.number} {choices}")
        self.lines[top] = "\n".join(phis)
        self.lines.append("%more_steps = icmp slt i64 %steps_done, %steps")
        self.lines.append("br i1 %more_steps, label %next_step, label %finish")
        return after

    def finish_orbit(self, state: list[str]) -> None:
        """Store the orbit's last state, and go back for the next orbit."""
        self.lines.append("finish:")
        for i in self.changing:
            self.store(state[i], "%own", i)
        self.lines.append("%orbits_done = add i64 %orbit, 1")
        self.lines.append("%more_orbits = icmp slt i64 %orbits_done, %orbits")
        self.lines += ["br i1 %more_orbits, label %next_orbit, label %exit", "exit:", "ret void"]

    def _entries(self, name: str, sizes: tuple[int, ...]) -> list[tuple[str, int]]:
        """The array and the place of each of this step's entries, in the rows or in the outputs."""
        places = []
        for k, size in enumerate(sizes):
            start = self.address(f"%{name}{k}", self.write(f"mul i64 %place, {size}"))
            places += [(start, i) for i in range(size)]
        return places

    def _begin_part(self, label: str) -> None:
        """Divide a long step, by a branch that is never taken. LLVM would drop a plain jump."""
        never = self.write("icmp slt i64 %n, 0")
        self.lines += [f"br i1 {never}, label %exit, label %{label}", f"{label}:"]
        self.last_part = label

    def _operations(self, state: list[str], row: list[tuple[str, int]], in_loop: bool) -> None:
        """Write the operations that belong within the loop over steps, or those before it."""
        for position, operation in enumerate(self.program.operations):
            if in_loop and (position + 1) % LONGEST_PART == 0:
                self._begin_part(f"part{position}")
            if self.repeated[position] != in_loop:
                continue
            match operation:
                case ("constant", digits):
                    value = self.constant(float.fromhex(digits))
                case ("given", i):
                    value = self.load_given(i)
                case ("state", i):
                    value = state[i]
                case ("row", i):
                    value = self.load(*row[i])
                case _:
                    value = self.operation(operation[0], [self.values[i] for i in operation[1:]])
            self.values[position] = value


def loop_text(program: Program, layout: Layout, vector_forms: Collection[str]) -> str:
    """The module that defines `loop`. The program's outputs are the next state, then the rest.

    `vector_forms` names the functions of C that are to be called on several lanes at once.
    """
    writer = _LoopWriter(program, layout, vector_forms)
    initial = writer.start_orbit()
    final = writer.step(initial)
    writer.finish_orbit(final)

    arrays = ["%states"]
    arrays += [f"%row{k}" for k in range(len(layout.rows))]
    arrays += [f"%out{k}" for k in range(len(layout.outputs))]
    pointers = ", ".join(f"{writer.number}* {array}" for array in arrays)
    header = f"define void @loop(double* %given, {pointers}, i64 %orbits, i64 %steps) nounwind {{"
    return "\n".join([*writer.declarations(), header, *writer.lines, "}"])
