"""Why a function could not be recorded, where, and what to write instead."""

import re
import traceback

# A pattern for the cause, one for the line of source, and what to write.
REMEDIES = [
    ("branches", r"\b(if|and|or)\b", "np.where(x[0] > 0, a, b) for a if x[0] > 0 else b"),
    ("branches", r"\b(max|min)\(", "np.maximum(a, b) for max(a, b), and likewise np.minimum"),
    ("branches", r"\bwhile\b", "a loop of fixed length for while error > tolerance"),
    ("a float|scalars", r"math\.|(?<![.\w])(sin|cos|exp|sqrt|log)\(", "np.sin(x) for math.sin(x)"),
    ("a float", r"float\b", "x itself for float(x) or np.asarray(x, dtype=float)"),
    ("a float", r"complex\(", "a + 1j * b for complex(a, b)"),
    (
        "a float|of floats",
        r"\] *[-+*]?=[^=]|[-+*]=",
        "out = np.zeros_like(x) for out = np.zeros(3)",
    ),
    ("an integer", r"int\(", "np.floor(x) for int(x), and np.select to choose among values"),
    ("nopython", "", "helper.py_func(x) for a call of a helper that Numba compiles"),
    ("used as indices", "", "np.where(x > 0, x, 0) for x[x > 0]"),
    ("object arrays", "", "np.linalg.solve, inv or det for SciPy's"),
    ("dtype\\('O'\\)", "", "np.stack([x[0], x[1]]) for np.array([x[0], x[1]])"),
]
ELSEWHERE = (
    'Write it with jax.numpy and pass backend="jax", or give derivatives from elsewhere to '
    "dc.recursions."
)
_LIBRARY = re.compile(r"[\\/](diffclv_lite|numpy|scipy|numba|jax)[\\/]")


def explain(error: BaseException) -> str:
    """The error's cause, the user's line that met it, and only the advice that fits both."""
    frames = traceback.extract_tb(error.__traceback__)
    *_, line = "", *(f.line or "" for f in frames if not _LIBRARY.search(f.filename))
    error = error.__cause__ or error if "with a sequence" in str(error) else error
    possible = [entry for entry in REMEDIES if re.search(entry[0], str(error))]
    fitting = [entry for entry in possible if re.search(entry[1], line)] or possible
    writing = "; or ".join(entry[2] for entry in fitting)
    advice = f"The function is run once on symbols, so write {writing}." if writing else ELSEWHERE
    if "abstract array" in str(error):
        return 'it calls JAX. Pass backend="jax".'
    cause = str(error).partition("\n")[0]
    return f"{cause}{line and f', in `{line}`'}. {advice}"
