"""Windows with and without a fault, and what each fault truly costs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.metrics import f1_score

from examples.benchmarks.causes.column_data import Subject
from examples.benchmarks.causes.column_faults import Fault, on_segment

#: For accuracy, F1 and the growth of MAE: the least that a harmful fault costs in any of them, and
#: the most that a harmless one costs in each.
HARMFUL = np.array([0.05, 0.1, 0.2])
HARMLESS = np.array([0.01, 0.02, 0.025])
#: Faults are drawn until there are enough of each grade, or this many times as many were drawn.
DRAWS = 8


@dataclass(frozen=True)
class Trial:
    """One batch to audit. ``headline`` is its true accuracy or MAE, and ``harm`` the fault's cost.

    ``grade`` is "harmful" or "harmless" with a fault, and "fine" or "decayed" without.
    """

    rows: pd.DataFrame
    grade: str
    headline: float
    harm: float = 0.0
    fault: str = ""
    columns: tuple[str, ...] = ()
    is_partial: bool = False


def untouched(subject: Subject, most_rows: int | None = None) -> Iterator[Trial]:
    """Give each later window. One is fine unless it is clearly worse than the reference."""
    reference = subject.reference
    features = reference.drop(columns=["label", "window"], errors="ignore")
    usual = _scores(subject.predict(features), reference.label.to_numpy())
    for rows, labels in _windows(subject, most_rows):
        scores = _scores(subject.predict(rows), labels)
        has_decayed = np.any((_costs(usual, scores) >= HARMFUL)[[0, 2]])
        yield Trial(rows, "decayed" if has_decayed else "fine", _headline(scores))


def faulty(
    subject: Subject,
    faults_for: Callable[[pd.Series], dict[str, Fault]],
    count: int,
    most_rows: int | None = None,
    seed: int = 0,
) -> Iterator[Trial]:
    """Draw windows, columns and faults, for ``count`` harmful and harmless trials each."""
    rng = np.random.default_rng(seed)
    windows = list(_windows(subject, most_rows))
    sound = [_scores(subject.predict(rows), labels) for rows, labels in windows]
    wanted = {"harmful": count, "harmless": count}
    for _ in range(DRAWS * 2 * count):
        number = rng.integers(len(windows))
        rows, labels = windows[number]
        column = rng.choice(rows.columns)
        if not (faults := faults_for(rows[column])):
            continue
        name = rng.choice(list(faults))
        broken = faults[name](rows, column, rng)
        if is_partial := bool(rng.random() < 0.5):
            broken = on_segment(rows, broken, column, rng)
        broken = broken.astype({c: rows[c].dtype for c in rows if rows[c].dtype.kind not in "iu"})
        columns = tuple(c for c in rows if not broken[c].equals(rows[c].astype(broken[c].dtype)))
        scores = _scores(subject.predict(broken), labels)
        costs = _costs(sound[number], scores)
        grade = "harmful" if np.any(costs >= HARMFUL) else ""
        grade = "harmless" if np.all(costs < HARMLESS) else grade
        if columns and wanted.get(grade):
            wanted[grade] -= 1
            harm = costs[0] + scores[2] - sound[number][2]
            yield Trial(broken, grade, _headline(scores), harm, name, columns, is_partial)
        if not any(wanted.values()):
            return


def _windows(subject: Subject, most: int | None) -> Iterator[tuple[pd.DataFrame, np.ndarray]]:
    return ((rows[:most], labels[:most]) for rows, labels in subject.windows())


def _scores(predicted: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Give accuracy, F1 and MAE, with 0 for those that the task lacks."""
    if labels.dtype.kind == "f":
        return np.array([0, 0, np.abs(predicted - labels).mean()])
    average = "binary" if max(labels.max(), predicted.max()) <= 1 else "macro"
    f1 = f1_score(labels, predicted, average=average, zero_division=0)
    return np.array([np.mean(predicted == labels), f1, 0])


def _costs(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    return np.array([*(before - after)[:2], after[2] / before[2] - 1 if before[2] else 0])


def _headline(scores: np.ndarray) -> float:
    return float(scores[0] + scores[2])
