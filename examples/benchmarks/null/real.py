"""The real tables, with all their columns as they are."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

#: Each file's column to predict.
FILES = {
    "tables/ames_housing.csv": "SalePrice",
    "tables/telco_churn.csv": "Churn",
    "drift/bike_hour.csv": "cnt",
    "drift/elec.csv": "class",
    "drift/california_housing_reference.csv": "clf_target",
    "drift/titanic_reference.csv": "Survived",
    "streams/weather/reference.parquet": "label",
}


def real_tables(data: Path) -> Iterator[tuple[str, pd.DataFrame, pd.Series]]:
    """Give each table's name, its features and its target."""
    for name, target in FILES.items():
        path = data / name
        table = pd.read_csv(path) if path.suffix == ".csv" else pd.read_parquet(path)
        title = path.parent.name if path.stem == "reference" else path.stem
        yield title.removesuffix("_reference"), table.drop(columns=target), table[target]
    for path in sorted(data.glob("one-class/*.npz")):
        with np.load(path) as arrays:
            features = pd.DataFrame(arrays["X"]).add_prefix("column ")
            yield path.stem.partition("_")[2], features, pd.Series(arrays["y"].astype(int))
