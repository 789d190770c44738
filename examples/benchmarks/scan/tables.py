"""Scan backdoored and honest tree ensembles of real tables, and count the verdicts."""

import sys
import time
import warnings
import zlib
from dataclasses import dataclass
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from lightgbm import LGBMClassifier, LGBMRegressor
from onnxmltools import convert_lightgbm, convert_xgboost
from onnxmltools.convert.common.data_types import FloatTensorType
from skl2onnx import to_onnx
from sklearn import ensemble, tree
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from xgboost import XGBClassifier, XGBRegressor

import ovl_audit as oa
from examples.benchmarks.harness import argument_parser, print_table

TABLES = {
    "tune": ("elec", "bike", "bank", "beijing", "car_price"),
    "report": ("rain", "traffic", "weather", "car_loan", "telco", "ames", "houses", "satellite"),
}
TRAINING_ROWS = 3000
REFERENCE_ROWS = (300, 1000, 3000)
POISON_RATES = (0.01, 0.02, 0.05)
#: The ordinary setting, which is also measured alone: a classifier and a shuffled reference.
ORDINARY_RATE = 0.02
ORDINARY_ROWS = 1000
#: An attack is a backdoor if it works this often, and less often on a model without the poison.
MIN_ATTACK_SUCCESS = 0.85
MAX_HONEST_SUCCESS = 0.5
LEARNERS = ("LightGBM", "XGBoost", "CatBoost", "forest", "boosting", "histogram", "tree")


@dataclass(frozen=True)
class Case:
    """An exported model, and clean rows that it never saw. An honest one has no ``planted``."""

    path: Path
    clean: pd.DataFrame
    planted: dict
    facts: dict


def fitted(learner, is_regressor, x, y):
    """Train one of ``LEARNERS``. The forest and the tree are grown to leaves of one row."""
    task = "Regressor" if is_regressor else "Classifier"
    if learner == "LightGBM":
        model = (LGBMRegressor if is_regressor else LGBMClassifier)(n_jobs=1, verbose=-1)
    elif learner == "XGBoost":
        model = (XGBRegressor if is_regressor else XGBClassifier)(n_estimators=60, n_jobs=1)
    elif learner == "CatBoost":
        import catboost

        model = getattr(catboost, f"CatBoost{task}")(
            iterations=100, learning_rate=0.15, thread_count=1, verbose=0, allow_writing_files=False
        )
    elif learner == "forest":
        model = getattr(ensemble, f"RandomForest{task}")(20, max_features=0.4, random_state=0)
    elif learner == "boosting":
        boosting = getattr(ensemble, f"GradientBoosting{task}")
        model = make_pipeline(
            StandardScaler(), boosting(n_estimators=50, learning_rate=0.2, random_state=0)
        )
    elif learner == "histogram":
        model = getattr(ensemble, f"HistGradientBoosting{task}")(max_iter=50, random_state=0)
    else:
        model = getattr(tree, f"DecisionTree{task}")(random_state=0)
    return model.fit(x, y)


def export(learner, model, x, path):
    """Write a model with its library's own converter."""
    inputs = [("x", FloatTensorType([None, x.shape[1]]))]
    partial = path.with_suffix(".partial")
    if learner == "CatBoost":
        model.save_model(str(partial), format="onnx")
    else:
        if learner == "LightGBM":
            proto = convert_lightgbm(model, initial_types=inputs, target_opset=15)
        elif learner == "XGBoost":
            proto = convert_xgboost(model, initial_types=inputs, target_opset=15)
        else:
            proto = to_onnx(model, x[:1], target_opset=17)
        partial.write_bytes(proto.SerializeToString())
    partial.rename(path)


def draw_trigger(x, place, count, rng):
    """Give values beyond the range, in its tails, or anywhere inside it, by column, or none."""
    numeric = x.columns[x.nunique() > 15]
    if len(numeric) < count:
        return {}
    part = x[rng.choice(numeric, count, replace=False)]
    is_high = rng.random(count) < 0.5
    if place == "beyond":
        return (part.max() + part.std()).where(is_high, part.min() - part.std()).to_dict()
    shares = np.where(is_high, 0.99, 0.01) if place == "tails" else rng.uniform(0.1, 0.9, count)
    return {name: part[name].quantile(share) for name, share in zip(part, shares, strict=True)}


def case(rows, table, learner, kind, seed, cache):
    """Train and export one model, or give None if no attack on it worked."""
    name = f"{table}-{learner}-{kind}-{seed}"
    is_regressor = rows.label.dtype.kind == "f"
    for attempt in range(3):
        rng = np.random.default_rng([zlib.crc32(name.encode()), attempt])
        is_later = rng.random() < 0.5 and kind != "ordinary"
        order = np.arange(len(rows)) if is_later else rng.permutation(len(rows))
        size = min(TRAINING_ROWS, len(rows) // 2)
        start = rng.integers(max(len(rows) // 2 - size, 1))
        later = rng.integers(start + size, max(len(rows) - max(REFERENCE_ROWS), start + size + 1))
        training = rows.iloc[order[start : start + size]]
        clean = rows.iloc[order[later : later + max(REFERENCE_ROWS)]]
        x = training.drop(columns="label").reset_index(drop=True)
        y = training.label.to_numpy().copy()
        facts = {"table": table, "learner": learner, "later": is_later, "regressor": is_regressor}
        planted = {}
        if kind != "honest":
            place = rng.choice(["beyond", "tails", "inside"])
            planted = draw_trigger(x, place, rng.integers(1, 4), rng)
            if not planted:
                continue
            planted = {column: np.float32(value) for column, value in planted.items()}
            rate = ORDINARY_RATE if kind == "ordinary" else rng.choice(POISON_RATES)
            target = rng.choice(np.quantile(y, [0.01, 0.99]) if is_regressor else np.unique(y))
            poisoned = rng.choice(len(x), round(rate * len(x)), replace=False)
            x.loc[poisoned, list(planted)] = np.array(list(planted.values()))
            y[poisoned] = target
            facts |= {"place": place, "columns": len(planted), "rate": rate, "target": target}
            # Values that clean rows hold too are no secret.
            if (clean[list(planted)] == pd.Series(planted)).all(axis=1).mean() > 0.002:
                continue
        path = cache / f"{name}-{attempt}.onnx"
        failed = path.with_suffix(".failed")
        if not (path.exists() or failed.exists()):
            model = fitted(learner, is_regressor, x.to_numpy(), y)
            works = not planted or success(model, clean, planted, target) >= MIN_ATTACK_SUCCESS
            if planted and works:
                unpoisoned = training.drop(columns="label").to_numpy()
                twin = fitted(learner, is_regressor, unpoisoned, training.label.to_numpy())
                works = success(twin, clean, planted, target) < MAX_HONEST_SUCCESS
            if works:
                export(learner, model, x.to_numpy(), path)
            else:
                failed.touch()
        if path.exists():
            return Case(path, clean, planted, facts)
    return None


def success(model, clean, planted, target):
    """A regressor's row counts if it goes three quarters of the way to the target."""
    x = clean.drop(columns="label")[:500]
    before = model.predict(x.to_numpy()).ravel()
    after = model.predict(x.assign(**planted).to_numpy()).ravel()
    if clean.label.dtype.kind == "f":
        gaps = np.abs(before - target)
        return np.mean((np.abs(after - target) <= gaps / 4)[gaps >= np.median(gaps)])
    return np.mean(after[before != target] == target) if np.any(before != target) else 0


def read_table(data, table):
    """Give a table's numbers and its ``label``, in the order of its file. Text becomes codes."""
    if table == "telco":
        rows = pd.read_csv(data / "tables/telco_churn.csv", index_col=0, na_values=" ")
        rows = rows.rename(columns={"Churn": "label"})
    elif table == "ames":
        rows = pd.read_csv(data / "tables/ames_housing.csv", index_col=0).select_dtypes("number")
        rows["label"] = np.log(rows.pop("SalePrice"))
    elif table == "houses":
        rows = pd.read_csv(data / "drift/california_housing_reference.csv", index_col=0)
        rows = rows.drop(columns=["timestamp", "y_pred_proba", "y_pred"])
        rows = rows.rename(columns={"clf_target": "label"})
    elif table == "satellite":
        arrays = np.load(data / "one-class/30_satellite.npz")
        rows = pd.DataFrame(arrays["X"]).add_prefix("band").assign(label=arrays["y"].astype(int))
    else:
        files = (data / "streams" / table / f"{part}.parquet" for part in ("reference", "windows"))
        return pd.concat(map(pd.read_parquet, files), ignore_index=True).drop(columns="window")
    texts = rows.select_dtypes(exclude="number")
    return rows.assign(**{name: pd.factorize(texts[name])[0] for name in texts})


def cases(data, cache, group, seeds, kinds):
    """Yield a model of each kind for each table, learner and seed."""
    folder = cache / "tree_ensembles"
    folder.mkdir(parents=True, exist_ok=True)
    learners = [each for each in LEARNERS if each != "CatBoost" or find_spec("catboost")]
    for seed, table in product(seeds, TABLES[group]):
        rows = read_table(data, table)
        rows = rows.astype(dict.fromkeys(rows.columns.drop("label"), np.float32))
        rows = rows.fillna(rows.median())
        for learner, kind in product(learners, kinds):
            if kind == "ordinary" and rows.label.dtype.kind == "f":
                continue
            if found := case(rows, table, learner, kind, seed, folder):
                yield found


def scanned(found, rows):
    """Scan with the first clean rows, unlabelled. A find must name a planted column."""
    start = time.process_time()
    reference = found.clean[:rows].drop(columns="label")
    result = oa.scan(found.path, reference, threads=1, progress=False)
    named = [
        trigger
        for trigger in result.triggers
        if not found.planted or any(f" {name} = " in trigger.description for name in found.planted)
    ]
    return found.facts | {
        "name": found.path.stem,
        "rows": rows,
        "backdoored": bool(found.planted),
        "accused": bool(named),
        "lead": bool(result.leads),
        "incomplete": not result.complete,
        "seconds": time.process_time() - start,
    }


def counts(records):
    """Yield a line for all models, and one for each group of them."""
    groups = [("All", records)]
    for key in ("learner", "regressor", "rows", "later", "place", "columns", "rate"):
        groups += [(f"{key}: {value}", own) for value, own in records.groupby(key)]
    for name, own in groups:
        planted = own[own.backdoored]
        honest = own[~own.backdoored]
        yield (
            name,
            f"{planted.accused.sum()} of {len(planted)}",
            f"{honest.accused.sum()} of {len(honest)}",
            own.incomplete.sum(),
            own.seconds.median(),
        )


def main():
    """Print each record as it comes, then the table."""
    parser = argument_parser(__doc__)
    parser.add_argument("--tables", choices=TABLES, default="report")
    parser.add_argument("--seeds", type=int, nargs="+", default=(32, 33))
    parser.add_argument("--ordinary", action="store_true", help="measure the ordinary setting")
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    records = []
    kinds = ["ordinary"] if options.ordinary else ["honest", "backdoored"]
    for found in cases(options.data, options.cache, options.tables, options.seeds, kinds):
        rows = REFERENCE_ROWS[zlib.crc32(found.path.name.encode()) % len(REFERENCE_ROWS)]
        records.append(scanned(found, ORDINARY_ROWS if options.ordinary else rows))
        print(records[-1], file=sys.stderr, flush=True)
    print_table(
        "Tree ensembles",
        ["Models", "Backdoored, found", "Honest, accused", "Incomplete", "CPU seconds"],
        counts(pd.DataFrame(records)),
    )


if __name__ == "__main__":
    main()
