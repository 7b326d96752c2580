"""Algorithm 14.1 along an orbit of any length, in little more memory than its result takes."""

import numpy as np

from .._checks import Array
from .._compiler import scan, trees
from .._equations.curvature import Curve, Stretch, next_derivative
from .._equations.frames import Frame
from .._equations.stored import NOWHERE, Stored
from .backward import Checkpoint, Revisit, Sweep, checkpoints
from .jobs import watch
from .stretches import Log
from .walker import Rows, Walker


@np.errstate(over="ignore", invalid="ignore")
def fill_rows(
    walker: Walker[Frame, Array],
    rows: Rows[Curve, Stretch],
    sweeps: tuple[Sweep, Sweep],
    before: int,
    after: int,
    log: Log,
) -> None:
    """Fill in all but g, taking so many steps before the first row and after the last."""
    backward, forward = sweeps
    steps = len(rows.states.x)
    first_row = walker.elapsed + before
    route = checkpoints(walker, before, "forward pass")
    route += checkpoints(walker, steps, "forward pass", log)
    route += checkpoints(walker, after, "forward pass")

    def rows_of(checkpoint: Checkpoint) -> Rows[Curve, Stretch] | None:
        start = checkpoint.start.elapsed - first_row
        if not 0 <= start < steps:
            return None  # it belongs to the spin-up at either end
        return trees.index(rows, slice(start, start + checkpoint.steps))

    # From the future to the past: Ginelli's C, and the coordinates of W that converge backward.
    C = np.eye(walker.motion.dim)
    C_at_ends = []
    w = backward.first_guess()
    for checkpoint in watch(route[::-1], "backward pass"):
        C_at_ends.append(C)
        block = checkpoint.revisit(C)
        C = block.C
        w, W_part = backward.over(block.basis, block.z, _bends(block, backward.i), w)
        if part := rows_of(checkpoint):
            part.states.W[:] = W_part[:-1]

    # From the past to the future: the other coordinates, after which W is whole.
    w = forward.first_guess()
    for checkpoint in watch(route, "forward pass"):
        if checkpoint.start.elapsed >= first_row + steps:
            break
        block = checkpoint.revisit(C_at_ends.pop())
        bends = _bends(block, forward.i)
        w, W_part = forward.over(block.basis, block.z, bends, w)
        if part := rows_of(checkpoint):
            part.states.W[:] += W_part[:-1]
            _complete(part, block, bends, forward.i)


def _bends(block: Revisit, i: int) -> Array:
    """d²φ(V, V) for vector i."""
    V = block.basis[:-1, :, i]
    return block.along.finite(block.along.second(V, V))


def _alpha_step(
    _: None, no_state: None, row: tuple[Stored, Array, Array, Array, Array]
) -> tuple[None, Array]:
    phi, V, W, V_next, z = row
    _W_next, alpha = next_derivative(phi, NOWHERE, V, W, V_next, z)
    return no_state, alpha


def _complete(rows: Rows[Curve, Stretch], block: Revisit, bends: Array, i: int) -> None:
    """Write the rest of these rows, now that W is known at each."""
    V = block.basis[:, :, i]
    W = rows.states.W
    z = block.z[:, i]
    rows.states.x[:] = block.along.points
    rows.states.V[:] = V[:-1]
    rows.facts.z[:] = z
    rows.facts.curvature[:] = np.linalg.norm(W, axis=1)
    known = Stored(block.along.jacobians(), bend=bends), V[:-1], W, V[1:], z
    scan(_alpha_step, None, None, len(z), known, out=rows.facts.alpha)
