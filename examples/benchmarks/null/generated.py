"""Generated tables of the kinds that break calibration. Each call gives one independent sample."""

from collections.abc import Callable

import numpy as np
import pandas as pd

Generator = Callable[[np.random.Generator, int], pd.DataFrame]


def plain(rng: np.random.Generator, rows: int) -> pd.DataFrame:
    return _named(rng.normal(size=(rows, 4)))


def skewed_categories(rng: np.random.Generator, rows: int) -> pd.DataFrame:
    shares = 0.3 ** np.arange(8)
    return _named(rng.choice(list("abcdefgh"), (rows, 20), p=shares / shares.sum()))


def many_categories(rng: np.random.Generator, rows: int) -> pd.DataFrame:
    shares = 1 / np.arange(1, 301)
    towns = rng.choice([f"town {k}" for k in range(300)], rows, p=shares / shares.sum())
    return plain(rng, rows).assign(town=towns)


def rare_flags(rng: np.random.Generator, rows: int) -> pd.DataFrame:
    return _named((rng.random((rows, 60)) < 0.005).astype(int))


def sparse_amounts(rng: np.random.Generator, rows: int) -> pd.DataFrame:
    return _named(rng.lognormal(size=(rows, 60)) * (rng.random((rows, 60)) < 0.02))


def heavy_tails(rng: np.random.Generator, rows: int) -> pd.DataFrame:
    return _named(np.hstack([rng.standard_cauchy((rows, 3)), rng.pareto(0.7, (rows, 3))]))


def mostly_missing(rng: np.random.Generator, rows: int) -> pd.DataFrame:
    filled = rng.random((rows, 20)) < np.geomspace(0.003, 0.5, 20)
    return _named(np.where(filled, rng.normal(size=filled.shape), np.nan))


def few_values(rng: np.random.Generator, rows: int) -> pd.DataFrame:
    return _named(rng.poisson(0.7, (rows, 3)))


def logged_twice(source: Generator) -> Generator:
    return lambda rng, rows: pd.concat([source(rng, rows // 2)] * 2, ignore_index=True)


def retried(source: Generator, mean_copies: float) -> Generator:
    """Repeat each row a geometric number of times."""

    def draw(rng: np.random.Generator, rows: int) -> pd.DataFrame:
        copies = np.repeat(np.arange(rows), rng.geometric(1 / mean_copies, rows))[:rows]
        return source(rng, rows).iloc[copies].reset_index(drop=True)

    return draw


def with_default_row(rng: np.random.Generator, rows: int) -> pd.DataFrame:
    return plain(rng, rows).mul(rng.random(rows) < 0.7, axis=0)


def _named(values: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(values).add_prefix("column ")


#: How the reference is drawn, and how the current rows are.
GENERATED: dict[str, tuple[Generator, Generator]] = {
    "skewed categories": (skewed_categories,) * 2,
    "300 categories": (many_categories,) * 2,
    "rare flags": (rare_flags,) * 2,
    "sparse amounts": (sparse_amounts,) * 2,
    "heavy tails": (heavy_tails,) * 2,
    "mostly missing": (mostly_missing,) * 2,
    "few values": (few_values,) * 2,
    "logged twice": (logged_twice(plain),) * 2,
    "few values, logged twice": (logged_twice(few_values),) * 2,
    "a default row, and retries": (retried(with_default_row, 2),) * 2,
    "retries in the reference": (retried(plain, 4), plain),
    "retries in the current rows": (plain, retried(plain, 4)),
}
