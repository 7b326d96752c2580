"""`scan` in JAX, which compiles the whole loop.

The loop is `jax.lax.fori_loop`, whose number of steps may change from call to call. `jax.lax.scan`
would be compiled again for every new length, and a spin-up alone has a dozen.

Each array that a loop writes into costs time at every step, so all the outputs of a step go into
one row of one table.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import jaxlib
import numpy as np
from jax.flatten_util import ravel_pytree

from .._checks import Array
from . import trees
from .jax_formula import JaxFormula, double_precision
from .jax_repeats import without_repeats
from .scan import Given, Output, Row, State, Task

MOST_KEPT = 32  # compiled loops for one formula
TABLE_NUMBERS = 2**18  # so that the table fits in the processor's cache
FEWEST_ROWS = 32  # as many as the shortest block of a run, since each call has its cost
# One release copies the whole table whenever a short row is written, so there it must be small.
MOST_ROWS = 256 if jaxlib.__version__ == "0.11.1" else TABLE_NUMBERS


class _Loop(NamedTuple):
    function: Callable[[list[Array], list[Array], int], tuple[list[Array], Array]]
    output: object  # the shapes of one step's outputs
    capacity: int  # the rows of its table; 0 if there are no outputs


def _on_leaves(task: Task) -> Callable[[list[Array], list[Array]], tuple[list[Array], object]]:
    """The task's step, for all its lanes, as a function of lists of arrays."""
    # Only the structures are kept, so that the loop holds on to none of the task's arrays.
    given_like = trees.each_leaf(lambda _: 0.0, task.given)
    state_like = trees.each_leaf(lambda _: 0.0, task.state)
    function = task.step

    def step(given: list[Array], state: list[Array]) -> tuple[list[Array], object]:
        now = trees.with_leaves(state_like, state)
        after, output = function(trees.with_leaves(given_like, given), now, None)
        return trees.leaves(after), output

    return jax.vmap(step, in_axes=(None, -1), out_axes=-1) if task.lanes else step


def _arrays(tree: object) -> list[Array]:
    return [np.asarray(leaf, dtype=float) for leaf in trees.leaves(tree)]


def _compile(task: Task) -> _Loop:
    examples = trees.leaves(task.given), _arrays(task.state)
    step, (_, output) = without_repeats(_on_leaves(task), *examples)
    row_length = sum(leaf.size for leaf in jax.tree.leaves(output))
    capacity = 0  # rows
    if row_length:
        capacity = min(max(TABLE_NUMBERS // row_length, FEWEST_ROWS), MOST_ROWS)

    def loop(given: list[Array], state: list[Array], steps: int) -> tuple[list[Array], Array]:
        def body(n: int, carried: tuple[list[Array], Array]) -> tuple[list[Array], Array]:
            state, table = carried
            state, output = step(given, state)
            if capacity:
                row, _ = ravel_pytree(output)
                table = jax.lax.dynamic_update_index_in_dim(
                    table, row, n, axis=0, allow_negative_indices=False
                )
            return state, table

        return jax.lax.fori_loop(0, steps, body, (state, jnp.zeros((capacity, row_length))))

    return _Loop(jax.jit(loop), output, capacity)


def _compiled(task: Task, formula: JaxFormula) -> _Loop:
    """The formula keeps the loop, so that the two are freed together."""
    assert task.rows is None and not task.reverse, "those are for the tape"
    key = task.step, trees.structure((task.given, task.state)), task.lanes
    loop = formula.compiled.get(key)
    if loop is None:
        if len(formula.compiled) >= MOST_KEPT:
            formula.compiled.clear()
        loop = formula.compiled[key] = _compile(task)  # type: ignore[assignment]
    return loop  # type: ignore[return-value]


def _share_out(table: Array, arrays: list[Array]) -> None:
    """Copy the table's columns into the arrays, each of which takes as many as it has room for."""
    start = 0
    for array in arrays:
        stop = start + array[0].size
        array[:] = table[: len(array), start:stop].reshape(array.shape)
        start = stop


def run(task: Task[Given, State, Row, Output], formula: JaxFormula) -> tuple[State, Output]:
    with double_precision():
        loop = _compiled(task, formula)
        outputs = task.out
        if outputs is None:
            outputs = jax.tree.map(lambda row: np.empty((task.steps, *row.shape)), loop.output)
        arrays = trees.leaves(outputs)
        given = trees.leaves(task.given)
        state = _arrays(task.state)
        per_call = loop.capacity or max(task.steps, 1)  # with no table to fill, one call will do
        for start in range(0, task.steps, per_call):
            stop = min(start + per_call, task.steps)
            state, table = loop.function(given, state, stop - start)
            _share_out(np.asarray(table), [array[start:stop] for array in arrays])
        return trees.with_leaves(task.state, (np.array(leaf)[()] for leaf in state)), outputs
