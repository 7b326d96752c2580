"""Long work in pieces: blocks, one after another, and independent jobs on several threads.

Between two pieces, Python can answer Ctrl-C and move a progress bar.
"""

import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from contextlib import suppress
from contextvars import ContextVar, copy_context
from functools import partial
from importlib import import_module, util
from threading import Event
from typing import Any

from .._resources import cores

DELAY = 1.0  # seconds before a bar appears
STOP = ContextVar("STOP", default=Event())  # noqa: B039 (set when a thread's work is not wanted)


def watch(items: Sequence[Any], label: str | None) -> Iterator[Any]:
    """Yield the items. If that takes long, show a bar with the label in a terminal or notebook."""
    began, notebook = time.monotonic(), "ipykernel" in sys.modules
    seen = notebook or (sys.stderr is not None and sys.stderr.isatty())
    shown = label and seen and os.environ.get("DIFFCLV_PROGRESS") != "0"
    for done, item in enumerate(items):
        if STOP.get().is_set():
            raise CancelledError
        if shown and time.monotonic() - began > DELAY:
            widget = notebook and util.find_spec("ipywidgets")
            bars = import_module("tqdm.auto" if widget else "tqdm")
            style = {"leave": False, "bar_format": "{l_bar}{bar}| {remaining} left"}
            yield from bars.tqdm(items[done:], label, len(items), initial=done, **style)
            return
        yield item


def blocks(steps: int, length: int, label: str | None) -> Iterator[tuple[int, int]]:
    """The start and stop of each block of at most `length` steps."""
    for start in watch(range(0, steps, length), label):
        yield start, min(start + length, steps)


def _stoppable(stop: Event, job: Callable[[], Any]) -> Any:
    context = copy_context()
    context.run(STOP.set, stop)
    return context.run(job)


def run_all(jobs: Sequence[Callable[[], Any]], executor: Executor | None) -> list[Any]:
    """The jobs' results in order, from the user's executor or else from a thread for each core."""
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")
    with ThreadPoolExecutor(cores()) as threads:
        pool, stop = executor or threads, Event()
        local = isinstance(pool, ThreadPoolExecutor)  # an event cannot go to another process
        futures = [pool.submit(partial(_stoppable, stop, job) if local else job) for job in jobs]
        try:
            for future in watch(futures, "orbits"):
                while not future.done():  # Ctrl-C cannot always end a long wait
                    with suppress(TimeoutError):
                        future.exception(timeout=0.25)
                future.result()
        except BaseException:  # an escaped orbit, or Ctrl-C: leave no work behind
            stop.set()
            for future in futures:
                future.cancel()
            raise
    return [future.result() for future in futures]
