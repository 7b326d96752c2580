"""`scan` on the tape: one step is recorded, with the models inlined, and compiled into a loop."""

import threading
from collections.abc import Callable, Hashable
from itertools import islice
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

import numpy as np

from .._checks import Array
from . import trees
from .assembly import Layout
from .machine import SHORT_PROGRAM, Loop
from .program import Program, Tape, TooLarge
from .symbols import Number, as_numbers, unknowns

if TYPE_CHECKING:
    from .scan import Given, Output, Row, State, Task

Tree = TypeVar("Tree")

LANES = 8  # the numbers in the widest vector register
MOST_UNROLLED = 120_000  # operations; beyond this a NumPy loop is as fast, and needs no compiling
SHORT_STEP = 250  # operations. So few mostly wait for each other, and more lanes cost nothing.
WIDEST = 2 * LANES  # lanes, for such a step
MOST_KEPT = 256  # compiled loops


def _symbols_like(tape: Tape, group: str, tree: Tree) -> Tree:
    """The tree, with the inputs of a group in place of its numbers."""
    size = trees.size(tree)
    if size > tape.room:
        raise TooLarge
    supply = iter(unknowns(tape, group, size))

    def symbols(leaf: Array) -> Array:
        entries = as_numbers(list(islice(supply, np.size(leaf))))
        return entries.reshape(np.shape(leaf))[()]

    return trees.each_leaf(symbols, tree)


def _entries(tree: object) -> list[Number]:
    return [entry for leaf in trees.leaves(tree) for entry in np.asarray(leaf, dtype=object).flat]


def record_function(
    function: Callable[..., Tree], given: object, state: object, row: object = None
) -> tuple[Program, Tree]:
    """Record `function(given, state, row)`, for trees shaped like these.

    The program reads the entries of the three trees, in order, as its inputs "given", "state" and
    "row". Its outputs are the entries of the result, which is also returned, with zeros in it.
    """
    tape = Tape(Number, room=MOST_UNROLLED)
    given = _symbols_like(tape, "given", given)
    state = _symbols_like(tape, "state", state)
    row = _symbols_like(tape, "row", row)
    with np.errstate(all="ignore"):
        result = function(given, state, row)
    blank = trees.each_leaf(lambda leaf: np.zeros(np.asarray(leaf, dtype=object).shape), result)
    return tape.program(_entries(result)), blank


class _Compiled(NamedTuple, Generic[Tree]):
    loop: Loop
    output: Tree  # of one step, as zeros


_kept: dict[Hashable, _Compiled | None] = {}  # None for a step that proved too large
_lock = threading.Lock()


def _compile(task: "Task[Given, State, Row, Output]", widest: int) -> "_Compiled[Output]":
    """The loop for a task whose state and rows are those of one lane and one step."""
    program, (_, output) = record_function(task.step, task.given, task.state, task.rows)
    layout = Layout(
        state=trees.size(task.state),
        rows=tuple(map(np.size, trees.leaves(task.rows))),
        outputs=tuple(leaf.size for leaf in trees.leaves(output)),
        width=widest if program.work <= SHORT_STEP else min(widest, LANES),
        reverse=task.reverse,
        fused=task.fuse and len(program.operations) <= SHORT_PROGRAM,  # which is compiled once
    )
    return _Compiled(Loop(program, layout), output)


def _compiled(task: "Task[Given, State, Row, Output]", shapes: Hashable) -> "_Compiled[Output]":
    """The loop for this task, which is made only once for trees of the same structure."""
    state = task.state
    widest = 1
    if task.lanes:  # one loop serves any number of them
        state = trees.index(state, (..., 0))
        shapes = trees.structure((task.given, state))
        widest = WIDEST if task.lanes % WIDEST == 0 else LANES
    row = trees.each_leaf(lambda leaf: np.empty(leaf.shape[1:]), task.rows)
    key = task.step, shapes, trees.structure(row), task.reverse, task.fuse, widest
    with _lock:
        if key not in _kept:
            if len(_kept) >= MOST_KEPT:
                del _kept[next(iter(_kept))]  # the oldest
            try:
                _kept[key] = _compile(task._replace(state=state, rows=row), widest)
            except TooLarge:
                _kept[key] = None
        compiled = _kept[key]
    if compiled is None:
        raise TooLarge
    return compiled


def run(task: "Task[Given, State, Row, Output]") -> tuple["State", "Output"]:
    given_leaves, given_structure = trees.flatten(task.given)
    state_leaves, state_structure = trees.flatten(task.state)
    loop, output = _compiled(task, (given_structure, state_structure))
    outputs = task.out
    if outputs is None:
        lane_axis = (task.lanes,) if task.lanes else ()
        outputs = trees.each_leaf(
            lambda leaf: np.empty((task.steps, *leaf.shape, *lane_axis)), output
        )

    given = trees.packed(given_leaves)
    state = trees.packed(state_leaves)
    if task.lanes and task.lanes > loop.layout.width:
        columns = state.reshape(-1, task.lanes)
        _run_in_groups(loop, given, [columns, *trees.leaves(outputs)], task.steps)
    else:
        rows = [np.ascontiguousarray(leaf) for leaf in trees.leaves(task.rows)]
        loop.run(given, state, rows, trees.leaves(outputs), 1, task.steps)
    return trees.unpacked(state, like=task.state), outputs


def _run_in_groups(loop: Loop, given: Array, originals: list[Array], steps: int) -> None:
    """Overwrite the state and the outputs, which have more lanes than the loop takes at a time."""

    def grouped(array: Array) -> Array:
        """A view of (..., lanes) as (groups, ..., width)."""
        return np.moveaxis(array.reshape(*array.shape[:-1], -1, loop.layout.width), -2, 0)

    copies = [grouped(array).copy() for array in originals]
    state, *outputs = copies
    loop.run(given, state, [], outputs, len(state), steps)
    for array, copy in zip(originals, copies):
        grouped(array)[:] = copy
