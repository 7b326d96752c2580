"""Machine code, and the kinds of `scan`. `make oldest` runs this on the oldest llvmlite."""

import sys
import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import diffclv_lite as dc
import exact
from diffclv_lite._compiler import (
    Model,
    Program,
    TapeFormula,
    assembly,
    c_functions,
    machine,
    scan,
    tape_scan,
)
from diffclv_lite._compiler.program import COMPARISONS, SMOOTH
from inside import terms_along

VALUES = [-np.inf, -2.5, -0.5, 0.0, 1e-200, 0.5, 1.0, 3.0, 1e200, np.inf, np.nan]
BINARY = ["add", "subtract", "multiply", "divide", "power", "arctan2", "chain", "wrap"]


def apply_once(model, x, _):
    return x, model(x)


@pytest.mark.parametrize(("in_lanes", "fuse"), [(False, False), (True, False), (True, True)])
def test_machine_code_does_what_the_interpreter_does(in_lanes, fuse):
    operations = [("x", 0), ("x", 1), ("where", 0, 1, 0)]
    operations += [(name, 0, 1) for name in (*BINARY, *COMPARISONS)]
    operations += [(name, 0) for name in ("floor", *SMOOTH) if name not in BINARY]
    program = Program(tuple(operations), tuple(range(len(operations))))
    points = np.resize([(a, b) for a in VALUES for b in VALUES], (128, 2))
    model = Model.of(TapeFormula(program, 2, 0), [])
    if in_lanes:
        compiled = scan(apply_once, model, points.T, 1, lanes=128, fuse=fuse)[1][0].T
    else:
        compiled = model.along(points).value()
    interpreted = np.array([program.values({"x": x}) for x in points], dtype=float)
    interpreted[(points == [-np.inf, 0.5]).all(axis=1), operations.index(("power", 0, 1))] = np.inf
    assert_allclose(compiled, interpreted, rtol=1e-14)  # above, C and NumPy may disagree


@pytest.mark.parametrize("lanes", [8, 16])  # loops of either width
@pytest.mark.parametrize("has_vector_forms", [True, False])
def test_fused_lanes_keep_their_order_and_accuracy(lanes, has_vector_forms, monkeypatch):
    monkeypatch.setattr(tape_scan, "_kept", {})
    if not has_vector_forms:  # as on macOS and Windows
        machine._prepare_llvm()
        monkeypatch.setattr(c_functions, "vector_forms", lambda features: {})
    system = dc.Map(lambda x: [np.sin(x[0]), np.arctan2(x[0], x[1])], [0.1, 0.2])
    x = np.random.default_rng(0).standard_normal((2, lanes)) * np.geomspace(1e-3, 1e15, lanes)
    (found,) = scan(apply_once, system._motion.step, x, 1, lanes=lanes, fuse=True)[1]
    assert_allclose(found, [np.sin(x[0]), np.arctan2(*x)], rtol=1e-15)


def running_sum(factor, total, row):
    total = factor * total + row
    return total, total


@pytest.mark.parametrize("compiled", ["1", "0"])
def test_scan_goes_either_way_and_may_overwrite_its_rows(compiled, monkeypatch):
    monkeypatch.setenv("DIFFCLV_COMPILE", compiled)
    rows = np.array([1.0, 2, 3])
    assert scan(running_sum, 10.0, 0.0, 3, rows)[1].tolist() == [1, 12, 123]
    last, _ = scan(running_sum, 10.0, 0.0, 3, rows, reverse=True, out=rows)
    assert last == 321 and rows.tolist() == [321, 32, 3]


def test_a_loop_refuses_an_array_of_the_wrong_size():
    with pytest.raises(ValueError, match="needs 3 contiguous floats"):
        scan(running_sum, 10.0, 0.0, 3, np.ones(3), out=np.empty(2))


def test_optimising_changes_no_bit(monkeypatch):
    def curvature(short_program):
        monkeypatch.setattr(tape_scan, "_kept", {})
        monkeypatch.setattr(machine, "SHORT_PROGRAM", short_program)
        return dc.self_derivative(dc.systems.warped_torus(), 1000, 1).derivative

    assert_array_equal(curvature(0), curvature(10**6))


@pytest.mark.parametrize("short_program", [0, 10**6])
def test_dividing_a_step_into_parts_changes_no_bit(short_program, monkeypatch):
    def vectors(longest_part):
        monkeypatch.setattr(tape_scan, "_kept", {})
        monkeypatch.setattr(assembly, "LONGEST_PART", longest_part)
        return dc.covariant_vectors(dc.systems.lorenz(), 100, spinup=100).vectors

    monkeypatch.setattr(machine, "SHORT_PROGRAM", short_program)
    assert_array_equal(vectors(7), vectors(10**6))


HENON, OPTIONS = dc.systems.henon(), {"x0": [0.1, 0.1], "spinup": 0}


@pytest.mark.parametrize(
    ("equation", "analysis"),
    [
        ("next_derivative", lambda: dc.self_derivative(HENON, 10, **OPTIONS).derivative),
        ("previous_vectors", lambda: dc.covariant_vectors(HENON, 10, **OPTIONS).vectors),
        ("next_surface", lambda: dc.unstable_manifold(HENON, 10, **OPTIONS).bend),
        ("next_product", lambda: dc.finite_time_exponents(HENON, np.full((5, 2), 0.1), 10)),
        ("next_frame", lambda: dc.recursions.qr_iteration([[[2, 1], [0, 0]]], np.eye(2))[1]),
    ],
)
def test_uncompiled_a_debugger_sees_the_equations_and_the_same_numbers(
    equation, analysis, monkeypatch
):
    compiled = analysis()
    monkeypatch.setenv("DIFFCLV_COMPILE", "0")
    entered = set()

    def note(frame, *_):
        entered.add(frame.f_code.co_name)

    sys.setprofile(note)
    threading.setprofile(note)
    try:
        plain = analysis()
    finally:
        sys.setprofile(None)
        threading.setprofile(None)
    assert equation in entered
    assert_allclose(plain, compiled, rtol=1e-9, atol=1e-15)


def test_a_step_too_large_to_unroll_runs_in_numpy(monkeypatch):
    torus = dc.Map(exact.warped(exact.TORUS), [0.1, 0.2, 0.3], 1.0)
    x, Q = np.array([0.3, 0.5, 0.7]), np.eye(3, 2)
    unrolled = terms_along(torus, exact.wave, x, Q, 8)[1]
    monkeypatch.setattr(tape_scan, "_kept", {})
    monkeypatch.setattr(tape_scan, "MOST_UNROLLED", 100)
    looped = terms_along(torus, exact.wave, x, Q, 8)[1]
    assert list(tape_scan._kept.values()) == [None]
    for a, b in zip(looped, unrolled):
        assert_allclose(a, b, rtol=1e-10)
