"""The streams and tables that faults are put into."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from examples.benchmarks.monitoring.streams import Stream

TUNING_STREAMS = ("elec", "weather", "bike", "car_loan", "car_price")
HELD_OUT_STREAMS = ("rain", "bank", "beijing", "traffic")
TABLES = ("telco", "ames", "california", "bike_calendar", "satellite", "cardio")


@dataclass(frozen=True)
class Subject:
    """A model, with a reference and later rows. Both have ``label``, and the later ``window``."""

    name: str
    model: object
    predict: Callable[[pd.DataFrame], np.ndarray]
    reference: pd.DataFrame
    later: pd.DataFrame

    def windows(self) -> Iterator[tuple[pd.DataFrame, np.ndarray]]:
        """Give each later window's features and labels."""
        for _, rows in self.later.groupby("window"):
            rows = rows.reset_index(drop=True)
            yield rows.drop(columns=["label", "window"]), rows.label.to_numpy()


def load(name: str, data: Path) -> Subject:
    """Open a stream, or train a model on a table."""
    if name in TABLES:
        return _trained(name, *_table(name, data))
    stream = Stream(data / "streams" / name, "")

    def predict(rows: pd.DataFrame) -> np.ndarray:
        return stream.outputs(rows)["predicted"]

    return Subject(name, stream.model, predict, stream.reference, stream.windows)


def _table(name: str, data: Path) -> tuple[pd.DataFrame, int]:
    """Give the rows, shuffled unless they are in time order, and the length of a window."""
    if name == "california":
        folder = data / "drift"
        later = pd.read_csv(folder / "california_housing_analysis.csv")
        later = later.merge(pd.read_csv(folder / "california_housing_analysis_gt.csv"))
        rows = pd.concat([pd.read_csv(folder / "california_housing_reference.csv"), later])
        rows = rows.drop(columns=["id", "timestamp", "y_pred", "y_pred_proba"])
        return rows.rename(columns={"clf_target": "label"}), 720
    if name == "bike_calendar":
        rows = pd.read_csv(data / "drift" / "bike_hour.csv")
        rows = rows.assign(label=rows.cnt.astype(float))
        return rows.drop(columns=["instant", "dteday", "casual", "registered", "cnt"]), 336
    if name == "telco":
        rows = pd.read_csv(data / "tables" / "telco_churn.csv", na_values=" ")
        rows = rows.assign(label=(rows.Churn == "Yes").astype(int))
        rows = rows.drop(columns=["customerID", "Churn"])
    elif name == "ames":
        rows = pd.read_csv(data / "tables" / "ames_housing.csv")
        rows = rows.assign(label=rows.SalePrice / 1000)
        rows = rows.drop(columns=["Id", "SalePrice"], errors="ignore")
    else:
        arrays = np.load(next((data / "one-class").glob(f"*_{name}.npz")))
        rows = pd.DataFrame(arrays["X"]).add_prefix("x").assign(label=arrays["y"].astype(int))
    return rows.sample(frac=1, random_state=0), max(200, len(rows) // 12)


def _trained(name: str, rows: pd.DataFrame, window_rows: int) -> Subject:
    """Train on the first quarter, keep the next third as the reference, and cut up the rest."""
    rows = rows.reset_index(drop=True)
    start = len(rows) // 4
    end = start + len(rows) // 3
    windows = (len(rows) - end) // window_rows
    later = rows[end : end + windows * window_rows]
    later = later.assign(window=np.arange(len(later)) // window_rows)
    is_regressor = pd.api.types.is_float_dtype(rows.label)
    trees = HistGradientBoostingRegressor if is_regressor else HistGradientBoostingClassifier
    text = make_column_selector(dtype_exclude="number")
    one_hot = OneHotEncoder(handle_unknown="ignore", sparse_output=False)
    columns = make_column_transformer((one_hot, text), remainder="passthrough")
    model = make_pipeline(columns, trees(max_iter=40, max_depth=4, random_state=0))
    model.fit(rows[:start].drop(columns="label"), rows.label[:start])
    return Subject(name, model, model.predict, rows[start:end], later)
