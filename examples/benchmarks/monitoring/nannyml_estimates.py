"""Run NannyML with its defaults: ``python nannyml_estimates.py REFERENCE WINDOWS OUT``.

CBPE estimates a classifier's accuracy and DLE a regressor's MAE, with a chunk for each window.
This script runs in NannyML's environment, so it imports nothing from the project.
"""

import sys

import nannyml
import pandas as pd
from nannyml.chunk import Chunk, Chunker


class WindowChunker(Chunker):
    """Cuts by the ``window`` column, since windows differ in size."""

    def _split(self, data: pd.DataFrame) -> list[Chunk]:
        return [
            Chunk(key=str(window), data=rows, start_index=rows.index[0], end_index=rows.index[-1])
            for window, rows in data.groupby("window")
        ]


def estimate(reference: pd.DataFrame, windows: pd.DataFrame) -> pd.DataFrame:
    """Give each window's estimate, confidence band and alert."""
    shared = {"y_pred": "predicted", "y_true": "label", "chunker": WindowChunker()}
    if scores := dict(enumerate(name for name in reference if name.startswith("score_"))):
        metric = "accuracy"
        is_binary = len(scores) == 2
        estimator = nannyml.CBPE(
            metrics=[metric],
            y_pred_proba=scores[1] if is_binary else scores,
            problem_type="classification_binary" if is_binary else "classification_multiclass",
            **shared,
        )
    else:
        metric = "mae"
        features = list(reference.columns.drop(["predicted", "label", "window"]))
        estimator = nannyml.DLE(metrics=[metric], feature_column_names=features, **shared)
    table = estimator.fit(reference).estimate(windows).filter(period="analysis").to_df()
    found = table[metric]
    return pd.DataFrame(
        {
            "window": table["chunk", "key"].astype(int),
            "estimate": found["value"],
            "low": found["lower_confidence_boundary"],
            "high": found["upper_confidence_boundary"],
            "alert": found["alert"].astype(bool),
        }
    )


if __name__ == "__main__":
    reference_path, windows_path, out = sys.argv[1:]
    estimate(pd.read_parquet(reference_path), pd.read_parquet(windows_path)).to_csv(
        out, index=False
    )
