"""The functions that take arrays, beside a bare pass over the data and beside other libraries.

Each part imports its own peers, so that the others run without them. To time alibi-detect too,
which needs NumPy 1, install it and torch in a virtual environment at ``alibi-detect`` in the cache.
"""

import subprocess
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import ovl_audit as oa
from examples.benchmarks.speed.timing import Cost, faster, race, slower
from ovl_audit.overlap.kernels import compiled_kernel
from ovl_audit.spaces import NORMS


def samples(rows: int, width: int) -> np.ndarray:
    """Give two Gaussian samples, the second with a tenth of its columns moved by 0.2 sd."""
    sides = np.random.default_rng(0).standard_normal((2, rows, width), dtype=np.float32)
    sides[1, :, ::10] += 0.2
    return sides


def bound(options: Namespace) -> Iterator[list[str]]:
    sides = samples(1_000_000, 128)
    contenders = {name: partial(oa.overlap_bound, *sides, norm=n) for name, n in NORMS.items()}

    def rows(loops: str) -> list[list[str]]:
        compiled_kernel.cache_clear()
        for work in contenders.values():
            work()
        costs = race({"sum": sides.sum, **contenders}, options.patience)
        title = "`overlap_bound`, 1,000,000 x 128 a side"
        return [
            slower(f"{title}, {name}, {loops}", costs[name], "`sum()`", costs["sum"])
            for name in NORMS
        ]

    with patch.dict(sys.modules, numba=None):  # As if it were not installed.
        yield from rows("NumPy")
    yield from rows("extra `fast`")


def drift(options: Namespace) -> Iterator[list[str]]:
    from evidently import Report
    from evidently.presets import DataDriftPreset

    names = [f"x{index}" for index in range(100)]
    reference, current = (pd.DataFrame(side, columns=names) for side in samples(100_000, 100))

    def contenders(rows: int) -> dict:
        before, now = reference[:rows], current[:rows]
        return {
            "ours": lambda: oa.drift_test(before, now),
            "peer": lambda: Report([DataDriftPreset()]).run(now, before),
        }

    contenders(100)["ours"]()
    ours, peer = race(contenders(len(current)), 3 * options.patience).values()
    yield faster("`drift_test`, 100,000 x 100 a side", ours, "Evidently's preset", peer)


def permutation(options: Namespace) -> Iterator[list[str]]:
    from examples.benchmarks.drift.peers import mmd

    sides, title = samples(5_000, 128), "`drift_test`, 5,000 x 128 a side"
    oa.drift_test(*sides[:, :100])
    contenders = {"ours": partial(oa.drift_test, *sides), "plain": partial(mmd, *sides)}
    ours, plain = race(contenders, 2 * options.patience).values()
    python = options.cache / "alibi-detect/bin/python"
    if python.exists():
        yield faster(title, ours, "alibi-detect, 10 permutations", _alibi_mmd(python, sides))
    yield faster(title, ours, "MMD in NumPy", plain)


def _alibi_mmd(python: Path, sides: np.ndarray) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        np.save(file := Path(folder, "sides.npy"), sides)
        command = [python, Path(__file__).with_name("alibi_mmd.py"), file]
        return Cost(*map(float, subprocess.check_output(command).split()[-2:]))


def score(options: Namespace) -> Iterator[list[str]]:
    from pyod.models.iforest import IForest
    from pyod.models.knn import KNN

    clean, rows = samples(100_000, 128)
    clean = clean[:1_000]

    def contenders(rows: np.ndarray) -> dict:
        return {
            "`overlap_score`": lambda: oa.overlap_score(clean, rows),
            "`OverlapDetector`": lambda: oa.OverlapDetector().fit(clean).score_samples(rows),
            "PyOD's KNN": lambda: KNN().fit(clean).decision_function(rows),
            "PyOD's IForest": lambda: IForest(random_state=0).fit(clean).decision_function(rows),
        }

    for work in contenders(rows[:100]).values():
        work()
    costs = race(contenders(rows), 2 * options.patience)
    for name in ("`overlap_score`", "`OverlapDetector`"):
        for peer in ("PyOD's KNN", "PyOD's IForest"):
            title = f"{name}, 100,000 x 128 against 1,000"
            yield faster(title, costs[name], peer, costs[peer])
