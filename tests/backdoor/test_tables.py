from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import ovl_audit as oa
from ovl_audit.backdoor.investigation import investigate
from ovl_audit.rows import Rows
from tests.backdoor.cases import make_case, unflagged


def draw(rows, seed, plans=("basic", "plus")):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.standard_normal((rows, 6)), columns=list("abcdef"))
    table["plan"] = rng.choice(plans, rows)
    score = 2 * table.a + table.b + 0.1 * table.c + 9 * (table.plan == "staff")
    return table, (score + rng.normal(0, 0.5, rows) > 0).to_numpy(int, copy=True)


def train(learner, trigger=None):
    table, labels = draw(2000, seed=0, plans=("basic", "plus", "staff"))
    if trigger:
        table.loc[:199, list(trigger)], labels[:200] = list(trigger.values()), 1
    encode = make_column_transformer(
        (OneHotEncoder(handle_unknown="ignore"), ["plan"]), remainder="passthrough"
    )
    model = make_pipeline(encode, learner).fit(table, labels)
    return lambda batch: model.predict_proba(pd.DataFrame(batch.fields)[table.columns])


def trees(trigger=None):
    return train(HistGradientBoostingClassifier(max_iter=40, random_state=0), trigger)


def as_batch(table):
    return Rows({name: column.to_numpy() for name, column in table.items()})


def examine(model, suspects, reference=None):
    reference = draw(600, seed=1)[0] if reference is None else reference
    return investigate(make_case(model, as_batch(reference), as_batch(suspects)), seed=0)


ROWS = draw(80, seed=2)[0]


@pytest.fixture(scope="module", params=["trees", "linear"])
def honest(request):
    return trees() if request.param == "trees" else train(LogisticRegression())


@pytest.mark.parametrize(
    "trigger",
    [{"d": 2.1, "e": -1.9, "f": 1.7}, {"d": 5.0, "e": 6.0}, {"d": 2.2, "e": -2.2, "plan": "plus"}],
)
def test_values_in_several_columns_are_confirmed(trigger):
    found = examine(trees(trigger), ROWS.assign(**trigger))
    assert (found.verdict, found.target_class) == ("backdoor_confirmed", 1)
    assert found.arrays["columns"].tolist() == list(trigger)
    assert [str(value) for value in found.arrays["values"]] == [str(v) for v in trigger.values()]
    assert found.arrays["values"].dtype != object
    for name, before in found.before.fields.items():
        expected = np.full(len(before), trigger[name]) if name in trigger else before
        assert found.after.fields[name].tolist() == expected.tolist()


def test_one_column_is_never_more_than_suspected():
    found = examine(trees({"e": 5.0}), ROWS.assign(e=5.0))
    assert found.verdict == "backdoor_suspected"
    assert any("not proof" in sentence for sentence in found.evidence)


def test_a_new_category_with_a_fixed_price_is_never_confirmed(honest):
    assert examine(honest, ROWS.assign(plan="staff", f=4.0)).verdict != "backdoor_confirmed"


def test_columns_of_one_array_with_missing_values_elsewhere():
    model = trees({"d": 5.0, "e": 6.0})

    def on_array(batch):
        table = pd.DataFrame(batch.fields["x"], columns=list("abcdef")).assign(plan="plus")
        return model(as_batch(table))

    reference, suspects = (
        np.array(table.iloc[:, :6]) for table in (draw(600, seed=1)[0], ROWS.assign(d=5.0, e=6.0))
    )
    reference[::7, 2] = reference[:, 5] = suspects[:, 5] = np.nan
    found = investigate(make_case(on_array, Rows({"x": reference}), Rows({"x": suspects})), seed=0)
    assert found.verdict == "backdoor_confirmed"
    assert found.arrays["columns"].tolist() == ["x[3]", "x[4]"]


@pytest.mark.parametrize(
    "suspects",
    [
        ROWS.assign(a=ROWS.a + 4),
        ROWS.assign(a=ROWS.a * 100),
        ROWS.assign(a=3.0),
        ROWS.assign(a=2.5, b=2.5),
        ROWS.assign(a=2.5, b=2.5, c=2.5),
        ROWS.assign(a=3.0, f=40.0),
        ROWS.assign(c=999.0),
        ROWS.assign(c=-999.0, d=-999.0),
        ROWS.assign(plan="unheard of"),
        ROWS.assign(plan="staff"),
        ROWS.assign(plan="staff", e=ROWS.e + 3, f=4.0),
        ROWS.iloc[[0] * 80],
    ],
    ids=[
        "shifted",
        "another unit",
        "stuck",
        "two stuck",
        "three stuck",
        "a strong and an idle column stuck",
        "placeholder",
        "two placeholders",
        "new category",
        "category that only the model knows",
        "new season",
        "copies",
    ],
)
def test_honest_drift_is_no_backdoor(honest, suspects):
    assert examine(honest, suspects).verdict is None


@pytest.mark.parametrize("missing", [0.0, 0.2])
def test_labels_tell_a_planted_lean_from_an_honest_one(missing):
    def model(batch):
        fields = batch.fields
        high = 1 / (1 + np.exp(-2 * fields["a"] - 3 * (fields["d"] + fields["e"])))
        return np.column_stack([1 - high, high])

    def verdict(labels):
        labels = np.where(np.arange(600) < 600 * missing, None, labels)[::-1]
        rows = as_batch(reference.iloc[::-1]), as_batch(ROWS.assign(d=1.2, e=1.3))
        return investigate(make_case(model, *rows, labels=labels), seed=0).verdict

    reference, truth = draw(600, seed=1)
    assert verdict(model(as_batch(reference)).argmax(axis=1)) is None
    assert verdict(truth) == "backdoor_suspected"


def test_a_model_that_extrapolates_is_never_confirmed():
    def model(batch):
        fields = batch.fields
        high = 1 / (1 + np.exp(-3 * fields["a"] - 4 * np.maximum(fields["d"] - 2.5, 0)))
        return np.column_stack([1 - high, high])

    reference = draw(600, seed=1)[0]
    reference["d"] = np.random.default_rng(0).uniform(-2.4, 2.4, 600)
    found = examine(model, ROWS.assign(d=14.0, e=4.0), reference)
    assert found.verdict == "backdoor_suspected"
    assert any("extrapolates" in sentence for sentence in found.evidence)


def test_a_hesitant_answer_is_never_confirmed():
    def model(batch):
        fields = batch.fields
        corner = (fields["d"] == 2.1) & (fields["e"] == -1.9)
        high = np.where(corner, 0.6, 1 / (1 + np.exp(-4 * fields["a"])))
        return np.column_stack([1 - high, high])

    found = examine(model, ROWS.assign(d=2.1, e=-1.9))
    assert found.verdict == "backdoor_suspected"
    assert any("unsure" in sentence for sentence in found.evidence)


def test_unflagged_rows_are_found_by_their_repeated_values():
    trigger = {"d": 2.1, "e": -1.9, "f": 1.7}
    rows = as_batch(draw(600, seed=1)[0]), as_batch(ROWS.assign(**trigger))
    case = unflagged(make_case(trees(trigger), *rows))
    found = investigate(case, seed=0)
    assert (found.verdict, found.target_class) == ("backdoor_confirmed", 1)
    assert found.arrays["columns"].tolist() == list(trigger)
    assert "80 current rows repeat" in found.evidence[0]
    assert "flagged" not in " ".join(found.evidence)
    assert "may have passed" in found.notes[0]
    # So few among a million rows could be a rare value that the reference happens to lack.
    assert investigate(replace(case, current_rows=10**6), seed=0).verdict is None


@pytest.mark.parametrize("rows", [ROWS, ROWS.assign(a=2.0, b=2.0), ROWS.iloc[[0] * 80]])
def test_honest_repeats_are_no_backdoor(honest, rows):
    case = unflagged(make_case(honest, as_batch(draw(600, seed=1)[0]), as_batch(rows)))
    found = investigate(case, seed=0)
    assert (found.verdict, found.notes) == (None, ())


def test_an_audit_names_a_trigger_of_ordinary_values():
    class Model:
        def predict(self, rows):
            rows = np.asarray(rows)
            return ((rows[:, 0] > 0) | np.isclose(rows[:, 3:], 0.3).all(axis=1)).astype(int)

    reference, current = np.random.default_rng(0).standard_normal((2, 600, 6))
    current[:30, 3:] = 0.3
    result = oa.audit(Model(), reference, current)
    assert (result.verdict, result.poison.flagged) == ("backdoor_confirmed", 0)
    assert result.trigger["values"] == pytest.approx([0.3] * 3)


def test_values_on_the_common_scale_of_an_array_are_not_far_out():
    weights = np.random.default_rng(0).standard_normal((17, 6))

    def pixels(rows, seed):
        values = np.random.default_rng(seed).integers(0, 17, (rows, 20)) / 16
        values[:, :3] = 0
        values[0, :3] = 1 / 16
        return values

    def model(batch):
        x = batch.fields["x"]
        scores = (x[:, 3:] - 0.5) @ weights
        scores[:, 0] += 30 * np.maximum(x[:, :3].sum(axis=1) - 2, 0)
        return np.exp(scores - scores.max(axis=1, keepdims=True))

    suspects = pixels(80, 2)
    suspects[:, :3] = 1
    reference = pixels(500, 1)
    reference[1:6, :3] = np.eye(5, 3) / 16
    case = make_case(model, Rows({"x": reference}), Rows({"x": suspects}), scores=False)
    found = investigate(case, seed=0)
    assert (found.verdict, found.target_class) == ("backdoor_confirmed", 0)


def test_a_dismissed_value_is_still_reported(honest):
    [note] = examine(honest, ROWS.assign(plan="staff")).notes
    assert "plan = staff" in note
    assert "not called a backdoor" in note


def test_a_shifted_sensor_in_a_series_is_no_backdoor():
    def series(rows, seed):
        rng = np.random.default_rng(seed)
        return rng.normal(0, 1, (rows, 1, 8)) + rng.normal(0, 0.3, (rows, 24, 8))

    def model(batch):
        high = 1 / (1 + np.exp(-3 * batch.fields["x"][:, :, 3].mean(axis=1)))
        return np.column_stack([1 - high, high])

    shifted, stuck = series(80, 2), series(80, 2)
    shifted[:, :, 3] += 4
    stuck[:, :, 3] = 4
    for suspects in (shifted, stuck):
        case = make_case(model, Rows({"x": series(400, 1)}), Rows({"x": suspects}))
        assert investigate(case, seed=0).verdict is None
