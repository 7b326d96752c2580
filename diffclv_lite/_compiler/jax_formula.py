"""The second back end: JAX records, differentiates and compiles."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from importlib import import_module
from typing import Self

import numpy as np

from .._checks import Array
from . import advice
from .formula import Example, Formula, KeepsState, Result
from .model import Model
from .program import CALL_COST, Program
from .signature import Call, name_of

try:
    import jax
    import jax.numpy as jnp
    from jax.extend.core import Jaxpr, JaxprEqn
    from jax.interpreters.partial_eval import dce_jaxpr
except ModuleNotFoundError as error:
    raise ModuleNotFoundError('backend="jax" needs JAX: run `pip install jax`.') from error

# JAX's names for operations that cannot make a jump. Any other is taken to be able to.
SMOOTH = set(
    """add add_any sub mul div neg integer_pow square dot_general conv_general_dilated fft sin cos
    tan sinh cosh tanh logistic exp exp2 expm1 log log1p asin acos atan asinh acosh atanh erf erfc
    real imag conj complex reduce_sum cumsum slice squeeze reshape transpose rev concatenate stack
    unstack split pad broadcast_in_dim copy iota jit pjit scan custom_jvp_call
    closed_call""".split()
)
LOOKUPS = {"gather", "dynamic_slice"}
WHILE_ROUNDS = 256  # a guess at how often a loop of unknown length goes round
BATCH_WORK = 2**20  # operations in one call, when a formula is evaluated at many points
SMALLEST_BATCH = 8  # points, which share one reading of a large matrix
LARGEST_BATCH = 512  # since a call with fewer points is filled up to the batch


def double_precision() -> AbstractContextManager[None]:
    """Within the block, and for this thread only."""
    home = jax if hasattr(jax, "enable_x64") else import_module("jax.experimental")  # before 0.8
    return home.enable_x64(True)


def _operations(outermost: Sequence[JaxprEqn], rounds: int = 1) -> Iterator[tuple[JaxprEqn, int]]:
    """Every operation, those inside loops and calls too, with the number of times that it runs."""
    for operation in outermost:
        yield operation, rounds
        repeats = operation.params.get("length", 1)
        if operation.primitive.name == "while":
            repeats = WHILE_ROUNDS
        for value in jax.tree.leaves(operation.params):
            inner = getattr(value, "jaxpr", value)
            if hasattr(inner, "eqns"):
                yield from _operations(inner.eqns, rounds * repeats)


def _is_smooth(operation: JaxprEqn) -> bool:
    if operation.primitive.name == "convert_element_type":
        return jnp.issubdtype(operation.params["new_dtype"], jnp.inexact)
    return operation.primitive.name in SMOOTH


def _reads_a_table(operation: JaxprEqn) -> bool:
    """Whether it looks up a value by an index, as `interp` does. Loops index their own arrays."""
    names = {inner.primitive.name for inner, _ in _operations([operation])}
    return "while" not in names and not names.isdisjoint(LOOKUPS)


def _lookups(jaxpr: Jaxpr, constants: Sequence[Array], args: Sequence[object]) -> list[Array]:
    """The results of the operations that read tables, those within the user's own `jit` too."""

    def values_of(variables: Sequence[object]) -> list[Array]:
        return jax.core.eval_jaxpr(jaxpr.replace(outvars=variables), constants, *args)

    found = []
    for operation in filter(_reads_a_table, jaxpr.eqns):
        is_call = operation.primitive.name in ("jit", "pjit")
        if is_call and operation.params["name"] != "_interp":  # whose result is the table's value
            inner = operation.params["jaxpr"]
            found += _lookups(inner.jaxpr, inner.consts, values_of(operation.invars))
        else:
            found += values_of(operation.outvars)
    return found


def _work(operation: JaxprEqn) -> int:
    shapes = [getattr(value.aval, "shape", ()) for value in (*operation.invars, *operation.outvars)]
    size = max(map(math.prod, shapes), default=1)
    return CALL_COST + (CALL_COST * size if operation.primitive.name == "fft" else size)


class JaxFormula(Formula):
    """A function as JAX saw it at one moment. It is pickled as the function, and recorded again."""

    backend = "jax"
    examples_wanted = 1  # outside a compiled loop, JAX is slow
    explain = staticmethod(advice.explain_jax)

    def __init__(self, function: Callable[..., object], dim: int, count: int) -> None:
        def packed(x: Array, p: Array, t: float) -> Array:
            parts = [jnp.ravel(part) for part in jax.tree.leaves(function(x, p, t))]
            return jnp.concatenate(parts).astype(float)

        with double_precision():
            traced = jax.make_jaxpr(packed)(np.zeros(dim), np.zeros(count), np.zeros(()))
            # NumPy's arrays are copied, since their owner may change them. JAX's cannot change.
            self.constants = tuple(
                array if isinstance(array, jax.Array) else jnp.array(array)
                for array in traced.consts
            )
        self.function = function
        self.jaxpr = traced.jaxpr
        self.dim = dim
        self.count = count
        self.outputs = traced.out_avals[0].size

        operations = list(_operations(self.jaxpr.eqns))
        self.work = sum(rounds * _work(operation) for operation, rounds in operations)
        self.smooth = all(_is_smooth(operation) for operation, _ in operations)
        _, inputs_needed = dce_jaxpr(self.jaxpr, [True])  # for its one output, of x, p and t
        self.reads_time = inputs_needed[-1]

        self._composed = {}
        self.compiled: dict[object, Callable[..., Array]] = {}  # kept as long as the formula is

    def __reduce__(self) -> tuple[object, ...]:
        return JaxFormula, (self.function, self.dim, self.count)

    @staticmethod
    def try_out(call: Call, x: Array, t: float) -> object:
        with double_precision():
            try:
                return jax.tree.map(np.asarray, call(jnp.asarray(x), None, jnp.asarray(t)))
            except jax.errors.UnexpectedTracerError as error:  # it stored one while being recorded
                raise KeepsState("it keeps a value from one call to the next") from error

    @staticmethod
    def wrap(value: float, period: float) -> float:
        remainder = value % period
        return jnp.where(remainder == period, remainder - period, remainder)  # by rounding

    @staticmethod
    def with_callers_settings(job: Callable[[], Result]) -> Callable[[], Result]:
        """JAX keeps its settings for each thread apart."""
        settings = [
            (jax.default_device, jax.config.jax_default_device),
            (jax.debug_nans, jax.config.jax_debug_nans),
            (jax.debug_infs, jax.config.jax_debug_infs),
            (jax.disable_jit, jax.config.jax_disable_jit),
            (jax.default_matmul_precision, jax.config.jax_default_matmul_precision),
        ]

        def run_job() -> Result:
            with ExitStack() as stack:
                for setting, value in settings:
                    stack.enter_context(setting(value))
                return job()

        return run_job

    @classmethod
    def of_function(cls, function: Callable[..., object], dim: int, count: int) -> Self:
        return cls(function, dim, count)

    @classmethod
    def of_call(cls, call: Call, numbers: Sequence[float], examples: list[Example]) -> Self:
        try:
            return cls(call, len(examples[0].x), len(numbers))
        except Exception as error:
            name = name_of(call.function)
            raise TypeError(f"JAX cannot record {name}: {cls.explain(error)}") from error

    def _evaluate(self, constants: tuple[Array, ...], x: Array, p: Array, t: float) -> Array:
        time = jnp.asarray(t, dtype=float)
        return jax.core.eval_jaxpr(self.jaxpr, constants, x, p[: self.count], time)[0]

    def __call__(self, x: Array, p: Array, t: float) -> Array:
        return self._evaluate(self.constants, x, p, t)

    def traced(self, model: Model, x: Array, directions: list[Array]) -> Array:
        return derivative(partial(self._evaluate, model.constants), model, x, directions)

    def _at_point(self, numbers: tuple, x: Array, t: float, directions: list[Array]) -> Array:
        params, constants, change = numbers
        model = Model(self, params, constants, t, change)
        columns = [u.T for u in directions[:1]] + [v[:, None] for v in directions[1:]]
        return self.traced(model, x, columns).T

    def at_points(self, model: Model, x: Array, t: Array, directions: list[Array]) -> Array:
        if "points" not in self.compiled:
            self.compiled["points"] = jax.jit(jax.vmap(self._at_point, in_axes=(None, 0, 0, 0)))
        vectors = directions[0].shape[1] if directions else 1
        results = np.empty((len(x), vectors, self.outputs))

        # JAX compiles again for every new shape, so the points go in batches of one size.
        affordable = BATCH_WORK // (self.work * vectors)
        batch = 1 if len(x) == 1 else min(max(affordable, SMALLEST_BATCH), LARGEST_BATCH)
        numbers = model.params, model.constants, model.change
        with double_precision():
            for first in range(0, len(x), batch):
                rows = np.minimum(np.arange(first, first + batch), len(x) - 1)
                arguments = x[rows], t[rows], [u[rows] for u in directions]
                results[rows] = self.compiled["points"](numbers, *arguments)
        return results

    def looked_up(self, p: Array, x: Array, times: Array) -> Array:
        if not any(map(_reads_a_table, self.jaxpr.eqns)):
            return np.empty((len(times), 0))

        def entries(constants: tuple[Array, ...], x: Array, p: Array, t: float) -> Array:
            values = _lookups(self.jaxpr, constants, [x, p[: self.count], t])
            return jnp.concatenate([jnp.ravel(value).real for value in values])

        if "tables" not in self.compiled:
            self.compiled["tables"] = jax.jit(jax.vmap(entries, in_axes=(None, None, None, 0)))
        with double_precision():
            return np.asarray(self.compiled["tables"](self.constants, x, p, times))


def derivative(
    function: Callable[..., Array], model: Model, x: Array, directions: list[Array]
) -> Array:
    """A derivative of `function(x, p, t)`, with a column for each column of the directions."""

    def value(x: Array) -> Array:
        if model.change is None:
            return function(x, model.params, model.t)
        return jax.jvp(lambda p: function(x, p, model.t), [model.params], [model.change])[1]

    def first(x: Array, u: Array) -> Array:
        return jax.jvp(value, [x], [u])[1]

    def second(x: Array, u: Array, v: Array) -> Array:
        return jax.jvp(lambda x: first(x, u), [x], [v])[1]

    if not directions:
        return value(x)[:, None]
    along = partial(first if len(directions) == 1 else second, x)
    try:
        if directions[0].shape[1] == 1:
            return along(*(columns[:, 0] for columns in directions))[:, None]
        return jax.vmap(along, in_axes=1, out_axes=1)(*directions)
    except TypeError as error:
        if "custom_vjp" in str(error):
            error.add_note("With diffrax, pass adjoint=diffrax.ForwardMode().")
        raise


def replay(program: Program, x: Array, p: Array, t: float) -> Array:
    """Run a record of plain NumPy code in JAX."""

    def apply(name: str, *args: Array) -> Array:
        function = getattr(jnp, name, None) or getattr(jax.scipy.special, name)
        return 1.0 * function(*args)  # True and False become numbers

    values = program.values({"x": x, "p": p, "t": [t]}, apply)
    return jnp.stack([jnp.asarray(values[i], dtype=float) for i in program.outputs])
