"""For JAX, what the tape does as it records: leave out an operation that is already there.

An equation asks for φ(x) and for dφ(x) u apart, and the second repeats all the work of the first.
JAX's compiler finds most such repeats. But it first moves each copy of dt / 2 out of the loop, and
then no longer sees that the Runge-Kutta stages which use them are the same.
"""

from collections.abc import Callable, Hashable

import jax
import numpy as np
from jax.extend.core import Jaxpr, Literal, Var


def _identity(value: Var | Literal) -> Hashable:
    """Something that is equal for two inputs only if they are sure to be the same."""
    if isinstance(value, Literal):
        return value.aval, np.asarray(value.val).tobytes()
    return value


def _merged(record: Jaxpr) -> Jaxpr:
    kept = []
    results: dict[Hashable, list[Var]] = {}  # of each operation that is kept
    stand_ins: dict[Hashable, Var] = {}  # for the results of those that are left out

    def current(values: list[Var | Literal]) -> list[Var | Literal]:
        return [
            stand_ins.get(value, value) if isinstance(value, Var) else value for value in values
        ]

    for operation in record.eqns:
        inputs = current(operation.invars)
        settings = tuple(operation.params.items())  # such as the axis of a sum
        key = operation.primitive, settings, tuple(map(_identity, inputs))
        if key in results and not operation.effects:  # one that prints must do so each time
            stand_ins.update(zip(operation.outvars, results[key]))
        else:
            kept.append(operation.replace(invars=inputs))
            results[key] = operation.outvars
    return record.replace(eqns=kept, outvars=current(record.outvars))


def without_repeats(function: Callable[..., object], *examples: object) -> tuple[Callable, tuple]:
    """The function, for arguments shaped like the examples, and the shapes of its results."""
    traced, shapes = jax.make_jaxpr(function, return_shape=True)(*examples)
    record = _merged(traced.jaxpr)
    structure = jax.tree.structure(shapes)

    def replay(*args: object) -> object:
        results = jax.core.eval_jaxpr(record, traced.consts, *jax.tree.leaves(args))
        return jax.tree.unflatten(structure, results)

    return replay, shapes
