"""The JAX back end on a dense network, against a plain `jax.lax.scan` of the same work."""

import inspect
import itertools
import warnings
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from measure import OURS, duration, fastest, in_turns, require, table, verdict
from startup import time_of_process

import diffclv_lite as dc

UNITS, GAIN, DT, STEPS, SPINUP = 1000, 3.0, 0.2, 2000, 200
COUNTS = [1, 10]


def weights(units: int) -> Any:
    return np.random.default_rng(0).standard_normal((units, units)) / np.sqrt(units)


def network(matrix: Any, gain: float, dt: float | None) -> Any:
    """The flow of rate units with that time step, or with none, the map."""

    def push(x: Any, gain: float = gain) -> Any:
        return gain * (matrix @ jnp.tanh(x)) - (x if dt else 0)

    start = np.ones(len(matrix))
    return dc.Flow(push, start, dt, backend="jax") if dt else dc.Map(push, start, backend="jax")


@partial(jax.jit, static_argnames=["dt", "steps"])
def scan(matrix: Any, x: Any, Q: Any, dt: float | None, steps: int) -> Any:
    """The logarithms of the stretches at each step of the QR iteration."""

    def advance(x: Any) -> Any:
        if dt is None:
            return GAIN * (matrix @ jnp.tanh(x))
        slopes = [0.0]
        for share in 0, 0.5, 0.5, 1:
            y = x + share * dt * slopes[-1]
            slopes.append(GAIN * (matrix @ jnp.tanh(y)) - y)
        return x + dt / 6 * (slopes[1] + 2 * slopes[2] + 2 * slopes[3] + slopes[4])

    def step(state: Any, _: None) -> Any:
        x, push = jax.linearize(advance, state[0])
        Q, R = jnp.linalg.qr(jax.vmap(push, 1, 1)(state[1]))
        return (x, Q), jnp.log(jnp.abs(jnp.diag(R)))

    return jax.lax.scan(step, (x, Q), length=steps)[1]


def plain(matrix: Any, count: int, dt: float | None, steps: int) -> Any:
    with jax.enable_x64(True):
        logs = np.asarray(scan(matrix, np.ones(UNITS), np.eye(UNITS, count), dt, SPINUP + steps))
    require(logs.dtype == np.float64, "the scan is not in double precision")
    return logs[SPINUP:].mean(axis=0) / (dt or 1)


def exponents() -> None:
    matrix, rows = weights(UNITS), []
    for dt, count in itertools.product([DT, None], COUNTS):
        scan_run = partial(plain, matrix, count, dt)
        run = partial(dc.lyapunov_exponents, network(matrix, GAIN, dt), count=count, spinup=SPINUP)
        with warnings.catch_warnings(action="ignore"):  # the runs are short
            values, found = scan_run(STEPS), run(STEPS)
            theirs, ours = in_turns([scan_run, run], STEPS, rounds=4)
        same = np.abs(values - found.value) < 5 * np.sqrt(2) * found.stderr
        require(same.all(), f"the scan finds {values}, and {OURS} {found}")
        times = [duration(theirs), duration(ours), f"{ours / theirs:.2f}"]
        rows.append(
            [
                "flow" if dt else "map",
                str(count),
                *times,
                verdict("at most 1.2", ours <= 1.2 * theirs),
            ]
        )
    table(
        "A dense network with JAX",
        f"The largest exponents of dx/dt = {GAIN:g} M tanh x - x by rk4 with dt = {DT}, and of the "
        f"map x → {GAIN:g} M tanh x, with {UNITS:,} units. {STEPS:,} steps after a spin-up of "
        f"{SPINUP}, with a QR factorisation at each, in double precision. Wall time after "
        "compilation. All the exponents agree within five standard errors.",
        ["system", "exponents", "`jax.lax.scan`", OURS, "ratio", "target"],
        rows,
    )


def henon() -> None:
    system = dc.Map(lambda x: [x[1] + 1 - 1.4 * x[0] ** 2, 0.3 * x[0]], [0.1, 0.1], backend="jax")
    rows = []
    for analysis in dc.lyapunov_exponents, dc.covariant_vectors, dc.self_derivative:
        seconds = fastest(partial(analysis, system), 200_000, budget=3.0)[0] / 200_000
        rows.append([f"`{analysis.__name__}`", duration(seconds), verdict("1 µs", seconds < 1e-6)])
    table(
        "The Hénon map with JAX",
        "Wall time of a step in a run of 200,000, after compilation.",
        ["analysis", "a step", "target"],
        rows,
    )


FIRST_RESULT = f"""
from typing import Any
import jax.numpy as jnp
import numpy as np
import diffclv_lite as dc
{inspect.getsource(weights)}
{inspect.getsource(network)}
dc.lyapunov_exponents(network(weights({UNITS}), {GAIN}, {DT}), {STEPS}, {max(COUNTS)})
"""


def first_result() -> None:
    seconds = time_of_process(FIRST_RESULT)
    table(
        "A dense network: time to be ready",
        f"A new process imports JAX and the library, defines the flow of {UNITS:,} units, and "
        f"computes {max(COUNTS)} exponents from {STEPS:,} steps, with the automatic spin-up.",
        ["time", "target"],
        [[duration(seconds), verdict("at most 60 s", seconds <= 60)]],
    )
