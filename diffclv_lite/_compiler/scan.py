"""Iterating a pure function: the one loop behind every recursion of the library."""

import os
from collections.abc import Callable
from importlib import import_module
from typing import Generic, NamedTuple, TypeVar

from . import numpy_scan, tape_scan
from .formula import Formula
from .model import Model
from .program import TooLarge

Given = TypeVar("Given")
State = TypeVar("State")
Row = TypeVar("Row")
Output = TypeVar("Output")

LANES = tape_scan.LANES


class Task(NamedTuple, Generic[Given, State, Row, Output]):
    """The arguments of `scan`, as its implementations take them."""

    step: Callable[[Given, State, Row], tuple[State, Output]]
    given: Given
    state: State
    steps: int
    rows: Row
    reverse: bool
    lanes: int | None
    out: Output | None
    fuse: bool


def scan(
    step: Callable[[Given, State, Row], tuple[State, Output]],
    given: Given,
    state: State,
    steps: int,
    rows: Row = None,  # type: ignore[assignment]
    *,
    reverse: bool = False,
    lanes: int | None = None,
    out: Output | None = None,
    fuse: bool = False,
) -> tuple[State, Output]:
    """Do what this loop does, and return the last state and all the outputs::

        for n in range(steps):
            state, outputs[n] = step(given, state, rows[n])

    All the values are trees of arrays, so `rows[n]` means row n of each array. `step` must be a
    function of a module and not a new closure, since its compiled code is kept under its name.

    With `reverse`, n counts down. With `lanes`, a multiple of LANES, that many independent states
    move at once, and the arrays of the state and the outputs have a last axis for them. `out` is
    where to write the outputs, and may be the rows themselves. With `fuse`, a product and a sum
    may be rounded once, and a sine be taken of several lanes at once. That is faster, but changes
    last bits, and so gives another chaotic orbit.

    Rows are stored derivatives, so a scan with rows, or in reverse, has no lanes and no JAX model.
    """
    task = Task(step, given, state, steps, rows, reverse, lanes, out, fuse)
    if os.environ.get("DIFFCLV_COMPILE") == "0":
        return numpy_scan.run(task)
    if formula := _jax_formula_in(given):
        return import_module(".jax_scan", __package__).run(task, formula)
    try:
        return tape_scan.run(task)
    except TooLarge:
        return numpy_scan.run(task)


def _jax_formula_in(given: object) -> Formula | None:
    """What is given may be a model, or a tuple that holds some."""
    parts = given if isinstance(given, tuple) else ()
    for part in given, *parts:
        if isinstance(part, Model) and part.formula.backend == "jax":
            return part.formula
    return None
