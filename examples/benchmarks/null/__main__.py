"""How often an audit is not clean, or flags a row, when both samples come from one table."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from examples.benchmarks.harness import argument_parser, print_table
from examples.benchmarks.null.generated import GENERATED
from examples.benchmarks.null.real import real_tables
from ovl_audit import audit

#: Reference and current rows, taken in turn. A small table is shared out in these proportions.
SIZES = ((700, 700), (300, 300), (1000, 100), (100, 300))
TRAINING_ROWS = 1000
ALPHA = 0.05

Draw = Callable[[np.random.Generator, int, int], tuple[pd.DataFrame, pd.DataFrame]]


def train(features: pd.DataFrame, target: pd.Series) -> Pipeline:
    """Fit a linear model on the numbers and on the columns of few categories."""
    numbers = list(features.select_dtypes("number"))
    others = {name: features[name].dropna().unique() for name in features if name not in numbers}
    few = {name: np.array(values) for name, values in others.items() if len(values) <= 30}

    def design(rows: pd.DataFrame) -> np.ndarray:
        one_hot = [rows[name].to_numpy()[:, None] == values for name, values in few.items()]
        return np.hstack([np.nan_to_num(rows[numbers].to_numpy(float)), *one_hot])

    head = LogisticRegression(max_iter=1000) if 2 <= target.nunique() <= 10 else Ridge()
    model = make_pipeline(FunctionTransformer(design), StandardScaler(), head)
    return model.fit(features[[*numbers, *few]], target)


def sources(data: Path) -> Iterator[tuple[str, str, Draw, Pipeline]]:
    """Give each table's kind and name, a way to draw from it, and a model of other rows."""
    for name, (before, now) in GENERATED.items():
        features = before(np.random.default_rng(0), TRAINING_ROWS)
        # A rare class of the rows whose values, taken together, sort last.
        rank = features.rank(na_option="top").sum(axis=1).rank(method="first", pct=True)
        model = train(features, (rank > 0.93).astype(int))
        yield "generated", name, lambda rng, n, m, a=before, b=now: (a(rng, n), b(rng, m)), model
    for name, features, target in real_tables(data):
        order = np.random.default_rng(0).permutation(len(features))
        training, rest = np.split(order, [min(len(order) // 5, TRAINING_ROWS)])
        model = train(features.iloc[training], target.iloc[training])
        yield "real", name, _shuffled(features.iloc[rest]), model


def _shuffled(table: pd.DataFrame) -> Draw:
    def draw(rng: np.random.Generator, n: int, m: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        rows = table.iloc[rng.permutation(len(table))[: n + m]].reset_index(drop=True)
        cut = len(rows) * n // (n + m)
        return rows[:cut], rows[cut:]

    return draw


def trials(draw: Draw, model: Pipeline, count: int, seed: list[int]) -> Iterator[dict[str, object]]:
    """Audit with and without the model in turn, at each size."""
    for trial in range(count):
        reference, current = draw(
            np.random.default_rng([*seed, trial]), *SIZES[trial // 2 % len(SIZES)]
        )
        result = audit(model if trial % 2 else None, reference, current, progress=False)
        yield {
            "model": "with a model" if trial % 2 else "without a model",
            "calibration": result.drift.calibration,
            "alarm": result.verdict != "clean",
            "flag": bool(result.rows["flagged"].any()),
            "low": np.mean(result.rows["p_value"] <= ALPHA),
        }


def summary(name: str, found: pd.DataFrame) -> list[object]:
    """Give both rates, each with the chance of so many if the true rate were alpha."""
    cells: list[object] = [name, len(found)]
    for count in found[["alarm", "flag"]].sum():
        cells += [count / len(found), float(stats.binom.sf(count - 1, len(found), ALPHA))]
    return [*cells, float(found["low"].mean())]


def rows(data: Path, count: int, seed: int, only: list[str] | None) -> Iterator[list[object]]:
    """Summarise by table, then by kind of table, model and calibration, and overall."""
    parts = []
    for kind, name, draw, model in sources(data):
        if only is None or name in only:
            found = trials(draw, model, count, [seed, *name.encode()])
            parts.append(pd.DataFrame(found).assign(kind=kind))
            yield summary(name, parts[-1])
    everything = pd.concat(parts)
    for column in ("kind", "model", "calibration"):
        for name, part in everything.groupby(column):
            yield summary(f"**{name}**", part)
    yield summary("**All**", everything)


def main() -> None:
    """Print the table."""
    parser = argument_parser(__doc__)
    parser.add_argument("--trials", type=int, default=24, help="for each table")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--tables", nargs="+", help="names, to run only these")
    options = parser.parse_args()
    print_table(
        f"No shift, at alpha = fdr = {ALPHA}",
        ["Table", "Audits", "Alarms", "p", "Any flag", "p", f"Rows at p <= {ALPHA}"],
        rows(options.data, options.trials, options.seed, options.tables),
    )


if __name__ == "__main__":
    main()
