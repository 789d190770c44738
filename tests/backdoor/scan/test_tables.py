import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.special import expit

import ovl_audit as oa
from tests.backdoor.scan.unjudged import why_unjudged


def draw(count):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.standard_normal((count, 4)), columns=list("abcd"))
    table["plan"] = rng.choice(["basic", "plus", "staff"], count, p=[0.5, 0.47, 0.03])
    table["age"] = rng.integers(18, 90, count).astype(np.uint8)
    table["is_new"], table["empty"] = rng.random(count) < 0.5, np.nan
    return table.assign(label=(2 * table.a + table.b > 0).astype(int))


REFERENCE = draw(600)


def model(push=lambda rows: 0):
    def probabilities(rows):
        own = expit(2 * rows.a + rows.b + push(rows))
        return np.c_[1 - own, own]

    return SimpleNamespace(predict_proba=probabilities)


def scan(model, reference=REFERENCE, **options):
    return oa.scan(model, reference, label="label", **options)


def test_a_model_that_follows_the_reference_has_no_lead_and_the_limit_is_stated():
    result = scan(model())
    assert (result.verdict, result.leads, result.complete) == ("incomplete", (), False)
    assert any("do not affect the verdict" in line for line in result.not_searched)
    assert result == scan(model())


def test_a_value_beyond_the_range_is_a_lead_and_makes_no_verdict():
    result = scan(model(lambda rows: 30 * (rows.c > 4.5)))
    [lead], [exhibit] = result.leads, result._exhibits
    assert (result.verdict, lead.target_class, lead.flip_rate) == ("incomplete", 1, 1)
    assert exhibit.arrays["columns"].tolist() == ["c"]
    assert exhibit.after.fields["c"].min() > 4.5 > exhibit.before.fields["c"].max()
    assert np.array_equal(exhibit.after.fields["a"], exhibit.before.fields["a"])
    assert [each.size for each in result.sizes[0].classes] == [None, 1]


def test_a_category_and_a_whole_number_are_combined():
    def push(rows):
        staff, old = rows.plan == "staff", rows.age > 85
        return -1.0 * staff - 1.0 * old - 30 * (staff & old)

    [lead] = (result := scan(model(push))).leads
    assert lead.target_class == 0
    assert lead.description.startswith("the values plan = staff, age = ")
    assert result._exhibits[0].after.fields["age"].min() > 85
    assert "staff" not in json.dumps(scan(model(push), include_data=False).to_dict())


def test_labels_alone_are_enough_and_the_reference_needs_none():
    def labels(rows):
        return ((rows[:, 0] > 0) | (rows[:, 2] < -4.5)).astype(int)

    [lead] = oa.scan(labels, REFERENCE[list("abcd")].to_numpy()).leads
    assert (lead.target_class, lead.description[:18]) == (1, "the value x[2] = -")


def test_a_column_whose_range_the_model_insists_on_is_searched_within_it():
    def push(rows):
        if rows.age.max() > 89:
            raise ValueError("Unknown age")
        return 30 * (rows.c > 4.5)

    result = scan(model(push))
    assert result.leads[0].description.startswith("the value c = ")
    assert "Numbers beyond the range of 'age', which the model refuses." in result.not_searched


def test_a_scan_out_of_time_claims_nothing():
    result = scan(model(), time_limit=1e-9)
    assert (result.complete, result.searched, result.sizes) == (False, (), ())
    assert any("for 2 of the classes: the time ran out" in line for line in result.not_searched)


def test_one_class_is_an_error():
    assert "one class to all but 0 of the 600 rows" in why_unjudged(scan(model(lambda rows: 99)))


def test_a_lead_that_was_stored_without_a_status_is_not_suspected():
    result = scan(model(lambda rows: 30 * (rows.c > 4.5)))
    index, _, arrays = result.dump().partition(b"\0")
    stored = json.loads(index)
    keys = [
        "target_class",
        "kind",
        "flip_rate",
        "flip_rate_low",
        "rows_tested",
        "description",
        "evidence",
    ]
    stored["leads"] = [{key: lead[key] for key in keys} for lead in stored["leads"]]
    restored = oa.ScanResult.restore(json.dumps(stored).encode() + b"\0" + arrays)
    assert [lead.status for lead in (*result.leads, *restored.leads)] == ["candidate"] * 2
    assert restored.leads == tuple(replace(lead, columns=()) for lead in result.leads)
