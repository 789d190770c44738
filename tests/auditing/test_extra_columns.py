from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import ovl_audit as oa
from ovl_audit.auditing.checks import CHECKS
from ovl_audit.check import Check, Outcome
from tests.auditing.test_stages import in_parts
from tests.model.graphs import build, noise, tiny_classifier, tiny_cnn
from tests.released.names import FOLDER

pytestmark = pytest.mark.filterwarnings("ignore:X has feature names")

FEATURES = ["a", "b", "c", "plan"]
NAMED = {"segments": "region", "id_column": "request"}


def requests(seed, rows=300):
    """The model's four features, of which "plan" is a code, between columns that it ignores."""
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "request": rng.permutation(rows) + 1000 * seed,
            "region": rng.choice(["north", "south"], rows),
            **{name: rng.normal(size=rows) for name in "abc"},
            "plan": rng.integers(3, size=rows),
        }
    )


REFERENCE = requests(1)
CURRENT = requests(2)
TRUTH = REFERENCE["a"] + REFERENCE["plan"] > 1


def numbered_regions(frame):
    return frame.assign(region=(frame["region"] == "north") + 7)


def one_input_for_each_column():
    inputs = ", ".join(f"float[N, 1] {name}" for name in FEATURES)
    nodes = "x = Concat<axis = 1>(a, b, c, plan) z = MatMul(x, w) y = Softmax(z)"
    return build(f"({inputs}) => (float[N, 3] y) {{ {nodes} }}", w=(4, 3))


WITH_NAMES = LogisticRegression().fit(REFERENCE[FEATURES], TRUTH)
WITHOUT_NAMES = LogisticRegression().fit(REFERENCE[FEATURES].to_numpy(), TRUTH)
MODELS = {
    "matrix": tiny_classifier(),
    "named inputs": one_input_for_each_column(),
    "estimator": WITH_NAMES,
    "estimator of arrays": WITHOUT_NAMES,
    "function by name": lambda rows: WITH_NAMES.predict_proba(rows[FEATURES]),
    "function by position": lambda rows: WITHOUT_NAMES.predict_proba(rows.to_numpy(float)),
}


@dataclass(frozen=True)
class Extras:
    columns: dict[str, list]

    def merge(self, other):
        return Extras({name: ours + other.columns[name] for name, ours in self.columns.items()})


@dataclass(frozen=True)
class Witness(Check[Extras]):
    """Hands back, as its state, all that a check is shown."""

    name = "witness"
    totals_type = Extras

    def count(self, reference, rows):
        return Extras({name: values.tolist() for name, values in rows.extra.items()})

    def conclude(self, context, totals):
        return Outcome(None, state=(context, totals.columns))


@pytest.fixture(autouse=True)
def witness():
    CHECKS.append(Witness)
    yield
    CHECKS.remove(Witness)


def compared(result):
    return [column.name for column in result.columns if column.compared]


def assert_holds(rows, frame, names):
    assert sorted(rows.extra) == sorted(names)
    for name in names:
        assert list(map(str, rows.extra[name])) == list(map(str, frame[name][rows.positions]))


@pytest.mark.slow
@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize(
    ("segments", "recode"),
    [("region", pd.DataFrame), ("region", numbered_regions), (["plan", "region"], pd.DataFrame)],
)
def test_the_model_reads_what_it_would_without_the_extra_columns(kind, segments, recode):
    model = MODELS[kind]
    alone = oa.audit(model, REFERENCE[FEATURES], CURRENT[FEATURES])
    result = oa.audit(
        model, recode(REFERENCE), recode(CURRENT), segments=segments, id_column="request"
    )
    assert compared(result) == FEATURES
    pd.testing.assert_frame_equal(result.rows[alone.rows.columns], alone.rows)


def test_checks_see_the_columns_in_every_batch_and_sample():
    baseline = oa.Baseline.fit(tiny_classifier(), REFERENCE, sample_rows=100, **NAMED)
    table = pa.Table.from_pandas(CURRENT)
    whole = baseline.audit([CURRENT[:120], CURRENT[120:]])
    for result in (whole, in_parts(baseline.stages(), table, [0, 7, 300])):
        context, counted = result.check_state["witness"]
        assert sorted(zip(map(int, counted["request"]), counted["region"], strict=True)) == sorted(
            zip(CURRENT["request"], CURRENT["region"], strict=True)
        )
        assert_holds(context.current.sample, CURRENT, ["region", "request"])
        assert_holds(context.current.lowest, CURRENT, ["region", "request"])
        assert_holds(context.reference.sample, REFERENCE, ["region"])


def test_a_baseline_keeps_the_segments_and_no_id(tmp_path):
    reference = REFERENCE.assign(request=[f"secret {n % 5}" for n in range(300)])
    oa.Baseline.fit(None, reference, **NAMED).save(tmp_path)
    assert not any(b"secret" in path.read_bytes() for path in tmp_path.iterdir())
    context, _ = oa.Baseline.load(tmp_path).audit(CURRENT).check_state["witness"]
    assert_holds(context.reference.sample, REFERENCE, ["region"])


def test_without_a_model_segments_are_still_compared_and_ids_are_not():
    result = oa.audit(None, REFERENCE, CURRENT.assign(region="north"), **NAMED)
    assert compared(result) == ["region", *FEATURES]
    assert (result.verdict, result.drift.features[0].name) == ("drift", "region")


def test_a_pipeline_may_read_a_segment_column():
    encoder = make_column_transformer((OneHotEncoder(), ["region"]), remainder="passthrough")
    model = make_pipeline(encoder, LogisticRegression()).fit(REFERENCE[["region", "a"]], TRUTH)
    result = oa.audit(model, REFERENCE, CURRENT, segments=["plan", "region"])
    assert compared(result) == ["region", "a"]
    assert result.rows["predicted"].tolist() == model.predict(CURRENT[["region", "a"]]).tolist()


@pytest.mark.parametrize(
    ("kind", "option", "value"),
    [("matrix", "inputs", {"x": FEATURES}), ("estimator of arrays", "columns", FEATURES)],
)
def test_a_choice_between_segment_columns_is_refused_until_an_option_makes_it(kind, option, value):
    model = MODELS[kind]
    sides = numbered_regions(REFERENCE), numbered_regions(CURRENT)
    named = {"segments": ["region", "plan"], "id_column": "request"}
    with pytest.raises(oa.InputError, match=f"not clear .* 'region', 'plan'.* option '{option}'"):
        oa.audit(model, *sides, **named)
    assert compared(oa.audit(model, *sides, **named, **{option: value})) == FEATURES


def test_a_function_that_takes_any_columns_must_be_told():
    with pytest.raises(oa.InputError, match="not clear whether the model reads 'plan'"):
        oa.Baseline.fit(lambda rows: rows.sum(axis=1), REFERENCE[FEATURES], segments="plan")


def test_a_column_of_windows_may_be_a_segment_too():
    reference = numbered_regions(REFERENCE).assign(week=np.arange(300) // 100)
    current = numbered_regions(CURRENT).assign(week=3)
    options = {"segments": ["week", "region"], "id_column": "request", "window_column": "week"}
    assert compared(oa.audit(tiny_classifier(), reference, current, **options)) == FEATURES


def test_pictures_have_segments_and_ids():
    reference = {"x": noise(300, 1, 8, 8), "region": REFERENCE["region"]}
    current = {"x": noise(300, 1, 8, 8, seed=2), **CURRENT[["region", "request"]]}
    context, _ = oa.audit(tiny_cnn(), reference, current, **NAMED).check_state["witness"]
    assert_holds(context.current.lowest, CURRENT, ["region", "request"])


@pytest.mark.parametrize("segments", ["region", "plan"])
@pytest.mark.parametrize("form", [pd.DataFrame, np.asarray])
def test_a_baseline_fitted_without_the_options_takes_them(form, segments):
    baseline = oa.Baseline.fit(tiny_classifier(), form(REFERENCE[FEATURES]))
    names = list(dict.fromkeys(["request", *FEATURES, segments]))
    result = baseline.audit(CURRENT[names], segments=segments, id_column="request")
    assert result.rows["score"].equals(baseline.audit(CURRENT[FEATURES]).rows["score"])
    assert_holds(result.check_state["witness"][0].current.sample, CURRENT, ["request", segments])


def test_a_released_baseline_takes_them():
    folder = FOLDER / "1/classifier"
    baseline = oa.Baseline.load(folder)
    plain = pd.read_csv(folder / "current.csv")
    current = plain.assign(branch="north", request=[f"r{n}" for n in range(len(plain))])
    result = baseline.audit(current, segments="branch", id_column="request")
    assert result.rows["score"].equals(baseline.audit(plain).rows["score"])
    assert_holds(result.check_state["witness"][0].current.sample, current, ["branch", "request"])


SEGMENTS = {
    "store": [1, 2, 30],
    "gappy": [1, 2, None],
    "postcode": ["01234", "98765", "55555"],
    "member": [True, False, True],
    "rate": np.float32([0.1, 0.2, 0.3]),
    "day": pd.to_datetime(["2026-01-05", "2026-01-06", "2026-01-07"]),
}


def written(frame, path):
    if path.suffix == ".csv":
        frame.to_csv(path, index=False)
    elif path.suffix == ".parquet":
        frame.to_parquet(path)
    elif path.suffix == ".jsonl":
        frame.to_json(path, orient="records", lines=True, date_format="iso", double_precision=6)
    return path if path.suffix else frame


@pytest.mark.parametrize(
    ("first", "second"), [("", ".csv"), (".csv", ""), (".parquet", ".jsonl"), (".csv", ".parquet")]
)
def test_segment_values_are_equal_whatever_the_formats(first, second, tmp_path):
    values = pd.DataFrame(SEGMENTS).iloc[np.arange(300) % 3].reset_index(drop=True)
    reference = REFERENCE[FEATURES].join(values)
    # These rows lack the padded postcode and the gap, so alone they would get other types.
    current = CURRENT[FEATURES].join(values)[1::3].astype({"gappy": int})
    result = oa.audit(
        WITH_NAMES,
        written(reference, tmp_path / f"reference{first}"),
        written(current, tmp_path / f"current{second}"),
        segments=list(SEGMENTS),
    )
    context, _ = result.check_state["witness"]
    sample = context.reference.sample
    for name, now in context.current.sample.extra.items():
        assert set(now.tolist()) == set(sample.extra[name][sample.positions % 3 == 1].tolist())


def test_booleans_are_spelt_alike_in_parts_with_and_without_a_missing_one():
    baseline = oa.Baseline.fit(WITH_NAMES, REFERENCE[FEATURES])
    gappy = pd.array([True, None] * 150)
    parts = [CURRENT.assign(member=True), CURRENT.assign(member=gappy)]
    _, counted = baseline.audit(parts, segments="member").check_state["witness"]
    assert set(counted["member"]) == {"True", None}


def test_a_segment_of_numbers_that_is_declared_a_category_may_gain_words():
    options = {"segments": "store", "column_types": {"store": "category"}}
    current = CURRENT.assign(store=["7", "A7"] * 150)
    result = oa.audit(WITH_NAMES, REFERENCE.assign(store=7), current, **options)
    context, counted = result.check_state["witness"]
    assert set(counted["store"]) - set(context.reference.sample.extra["store"]) == {"A7"}


def test_a_segment_whose_type_is_ignore_is_not_fed():
    options = {"segments": ["region", "plan"], "column_types": {"region": "ignore"}}
    sides = numbered_regions(REFERENCE), numbered_regions(CURRENT)
    assert compared(oa.audit(tiny_classifier(), *sides, id_column="request", **options)) == FEATURES


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"segments": "town"}, "reference has no column 'town' to take segments from"),
        ({"segments": "early"}, "current data has no column 'early' to take segments from"),
        ({"id_column": "ticket"}, "current data has no id column 'ticket'"),
        ({"id_column": "a"}, "'a' is never fed, since the option 'id_column' names it"),
        ({"id_column": "request", "columns": ["request"]}, "ids are not compared"),
        ({"id_column": "region", "segments": "Region"}, "id_column and segments both name"),
        ({"label": "plan", "segments": "plan"}, "label and segments both name"),
    ],
)
def test_a_column_that_cannot_serve_is_refused_by_cause(options, message):
    with pytest.raises(oa.InputError, match=message):
        oa.audit(WITH_NAMES, REFERENCE.assign(early=1), CURRENT, **options)
