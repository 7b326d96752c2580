"""The same calls with this tree and with version 0.2, which is taken from the git history."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
from measure import duration, table, verdict
from startup import HENON, time_of_process

ROOT = Path(__file__).parents[2]
RELEASE = "7d07884"
GROUPS = ["long_runs", "short_calls", "large_frames"]
ROUNDS = 3  # the two take turns, so that a slow spell of the machine hits both
# The most that the ratio of the times may be, where that is not 1.
LIMITS = {"space-split, Lorenz": 1 / 8, "Lorenz-96, 40 of 40 exponents": 3}


def environment(library: Path) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(library), str(ROOT / "tests")])}


def timed(group: str, library: Path) -> dict[str, list[float]]:
    command = [sys.executable, str(Path(__file__).with_name("workloads.py")), group]
    return json.loads(subprocess.check_output(command, env=environment(library)))


def least(rounds: list[dict[str, list[float]]]) -> dict[str, list[float]]:
    return {name: np.min([times[name] for times in rounds], axis=0) for name in rounds[0]}


def compare() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        old = Path(folder)
        archive = subprocess.check_output(["git", "archive", RELEASE, "diffclv_lite"], cwd=ROOT)
        tarfile.open(fileobj=io.BytesIO(archive)).extractall(old, filter="data")

        # The older version keeps compiled loops on disk, so its first process fills that cache.
        before, after = (
            min(time_of_process(HENON, environment(library), cwd=library) for _ in range(3))
            for library in (old, ROOT)
        )
        target = verdict("at most 1", after <= before)
        timings = [duration(before), duration(after), f"{after / before:.2f}", target]
        rows.append(["a new process, to Hénon's vectors", *timings, ""])

        for group in GROUPS:
            rounds = [(timed(group, old), timed(group, ROOT)) for _ in range(ROUNDS)]
            earlier, later = map(least, zip(*rounds, strict=True))
            for name, (first, now) in later.items():
                then = earlier[name][1]
                limit = LIMITS.get(name, 1)
                target = verdict(f"at most {limit:.3g}", now <= limit * then)
                timings = [duration(then), duration(now), f"{now / then:.2f}", target]
                rows.append([name, *timings, duration(first)])
    table(
        "Beside version 0.2",
        "Processor time of a step, or of a whole call where it has no steps, with the spin-up and "
        "the tests but after compilation. The last column is the whole first call.",
        ["work", "version 0.2", "now", "ratio", "target", "first call"],
        rows,
    )
