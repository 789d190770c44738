"""How causes and segments are shown, from made-up findings."""

import html
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

import ovl_audit as oa
from ovl_audit.findings import (
    BrokenColumn,
    BrokenColumns,
    Cause,
    ClassShare,
    PredictionShift,
    Segment,
    SegmentMetric,
    TriggerFinding,
    dismissed_patterns,
    ranked,
)
from ovl_audit.report.advice import next_steps
from ovl_audit.report.banner import audit_banner
from ovl_audit.report.comparisons import column_chart, distribution_chart
from ovl_audit.report.exhibits import Exhibits, Samples
from ovl_audit.report.markdown import render_markdown
from ovl_audit.report.page import render_html
from ovl_audit.rows import Rows
from tests.browser import DESKTOP, PHONE, chromium, visit
from tests.report import audits
from tests.report.test_text_forms import in_terminal


def column(name="tenure", **fields):
    figures = {"before": 0.9, "after": 0.7, "changed_share": 0.31, "is_harmful": True}
    cause = Cause("column", [name], f"“{name}” looks broken: it is empty.", 1000, 0.2, **figures)
    return replace(cause, **fields)


def segment(name="payment", **fields):
    text = f"The degradation is in the rows where “{name}” is “voucher”."
    cause = Cause("segment", [name], text, 250, 0.2, before=0.9, after=0.1, is_harmful=True)
    return replace(cause, **fields)


COLLAPSE = Cause("predictions", [], "Class 1 went from 20% of the predictions to 3%.", 1000, None)


def hurt(*causes, status="worse"):
    predictions = PredictionShift(True, COLLAPSE.description, (ClassShare(1, 0.2, 0.03),))
    return replace(audits.judged(audits.drifted(), status), causes=causes, predictions=predictions)


def with_values(name="tenure"):
    months = np.random.default_rng(0).integers(72, size=500)
    return replace(audits.table_exhibits(), columns={name: Samples(months, months * 30.0)})


def test_a_segment_outranks_a_broken_column_only_by_harm_of_its_own():
    broken = Cause("column", ["a"], "", 100, 0.2, is_harmful=True)
    symptom = Cause("segment", ["b"], "", 80, 0.22, is_harmful=True)
    larger = Cause("segment", ["b"], "", 80, 0.5, is_harmful=True)
    assert ranked([symptom, broken]) == (broken, symptom)
    assert ranked([broken, larger]) == (larger, broken)


@pytest.mark.parametrize(
    ("columns", "rows", "is_shown"),
    [
        (("tenure",), 18, False),
        (("tenure",), 900, True),
        (("tenure", "fee"), 18, True),
        ((), 18, True),
    ],
)
def test_a_pattern_is_left_out_only_as_a_small_part_of_a_broken_column(columns, rows, is_shown):
    pattern = TriggerFinding(flip_rate=1, kind="columns", description="", rows_tested=64)
    pattern = replace(pattern, status="explained", columns=columns, rows=rows)
    assert bool(dismissed_patterns([pattern], [column("tenure")])) == is_shown
    assert dismissed_patterns([pattern], [segment("tenure", rows=1000)]) == [pattern]


@pytest.mark.parametrize("is_sure", [True, False])
def test_nobody_is_told_to_retrain_on_a_column_that_is_surely_broken(is_sure):
    sign = BrokenColumn(["tenure"], "rescaled", "", 1000, "unsettled", is_sure=is_sure)
    findings = hurt(segment(), column(is_harmful=False))
    steps = " ".join(next_steps(replace(findings, broken_columns=BrokenColumns(found=(sign,)))))
    assert ("the pipeline that produces “tenure”" in steps) == is_sure
    assert ("retrain" in steps) != is_sure


def test_beside_a_confirmed_backdoor_a_segment_is_not_given_as_a_separate_fault():
    poisoned = replace(audits.judged(audits.backdoored(), "worse"), causes=(segment(),))
    assert "trigger may account" in render_markdown(poisoned)
    assert "trigger may account" not in render_markdown(hurt(segment()))


def test_causes_are_ranked_by_harm_and_a_symptom_comes_last():
    small, large, unsure = column("a", harm=0.05), segment(harm=0.2), column("b", is_harmful=False)
    assert ranked([COLLAPSE, unsure, small, large]) == (large, small, unsure, COLLAPSE)
    assert ranked([segment("a", harm=0.3), small]) == (small,)


@pytest.mark.parametrize(
    ("cause", "metric", "said"),
    [
        (column(), "accuracy", "costs 20.0 points of accuracy (from 90.0% to 70.0%) and alters 31"),
        (column(harm=12.5, before=40, after=52.5), "mae", "adds 12.5 of MAE (from 40 to 52.5)"),
        (segment(), "accuracy", "Accuracy there went from 90.0% to 10.0%, which costs 20.0 points"),
        (segment(before=None), "accuracy", "Accuracy there is 10.0%"),
        (column(harm=None), None, "the same change alters 31.0% of the model's answers."),
    ],
)
def test_the_cost_is_in_the_headline_metric_or_in_changed_answers(cause, metric, said):
    performance = audits.performance(metric=metric) if metric else None
    assert said in oa.describe_cause(cause, performance)


@pytest.mark.parametrize("cause", [column(audits.HOSTILE), segment(audits.HOSTILE), COLLAPSE])
def test_every_form_gives_the_cause_as_text(cause):
    findings = hurt(cause)
    page = render_html(findings, with_values(audits.HOSTILE))
    summary = render_markdown(findings)
    assert "<img src=x" not in page + summary
    for text in (page, summary.replace("\\", "")):
        assert cause.description in html.unescape(text)
    assert cause.description[:16] in in_terminal(findings)


def test_the_advice_starts_with_the_cause_and_does_not_retrain_on_a_broken_column():
    steps = next_steps(hurt(column(), COLLAPSE))
    assert "“tenure”" in steps[0]
    assert not re.search("retrain|moved most", " ".join(steps))


def test_a_report_with_a_cause_is_never_green_and_a_backdoor_still_leads():
    usual = replace(audits.judged(audits.clean()), causes=(COLLAPSE,))
    assert audit_banner(usual).tone == "drift"
    assert "Nothing found" not in " ".join(next_steps(usual))
    assert "backdoor" in audit_banner(replace(audits.backdoored(), causes=(column(),))).headline


def test_without_data_the_cause_is_drawn_by_its_cost():
    full = with_values()
    assert "Values of “tenure”" in render_html(hurt(column()), full)
    bare = render_html(hurt(column()), Exhibits(full.scores))
    assert "Values of" not in bare
    assert "Accuracy on reference rows" in bare


@pytest.mark.parametrize(
    ("reference", "current", "shown"),
    [
        (np.arange(100.0), np.full(50, np.nan), "missing"),
        (np.arange(100.0), np.array([np.inf, -1e30, 1e30, 3]), "Share of rows"),
        (1e17 + np.arange(100.0) * 64, np.full(9, 1e17), "Share of rows"),
        (np.array(["web", "shop", None], object), np.array(["WEB"] * 3, object), "WEB"),
        (np.array([True, False]), np.array([1.0, np.nan]), "missing"),
        (np.arange(20).astype("datetime64[D]"), np.array(["NaT"], "datetime64[D]"), "missing"),
    ],
)
def test_a_column_of_any_kind_gets_a_valid_chart(reference, current, shown):
    chart = distribution_chart("x", Samples(reference, current))
    nodes = list(ElementTree.fromstring(f"<svg>{chart.body}</svg>").iter())
    assert not any(re.search(r"nan|inf", v) for node in nodes for v in node.attrib.values())
    assert shown in chart.body


def test_free_text_is_drawn_by_its_length():
    texts = np.array([f"sentence {'word ' * n}" for n in range(50)], object)
    chart = column_chart("text", Samples(texts, texts[::-1]))
    assert chart.title == "Characters in “text”"
    assert "word" not in chart.body


def test_an_unusual_sentence_is_shown_whole_with_its_id():
    sentence = "Shares of the carrier fell sharply after it cut its forecast. " * 3
    rows = Rows({"text": np.array([sentence] * 4, object)})
    exhibits = audits.exhibits(rows, rows)
    suspects = replace(exhibits.suspects, extra={"key": np.array(["007"] * 4, object)})
    findings = audits.drifted()
    origin = replace(findings.provenance, settings={"id_column": "key"})
    page = render_html(replace(findings, provenance=origin), replace(exhibits, suspects=suspects))
    assert sentence in page
    assert "<td>007</td>" in page


def test_named_segments_are_listed_whether_or_not_they_fell():
    fell = SegmentMetric(0.9, 0.612, 0.55, 0.67, "worse")
    segments = (
        Segment("region", "north", 300, 900, 300, "worse", {"accuracy": fell}),
        Segment("region", "south", 700, 900, 0, "unknown", {"accuracy": SegmentMetric(0.874)}),
    )
    findings = replace(hurt(), segments=segments)
    page = render_html(findings, audits.table_exhibits())
    for text in (page, render_markdown(findings), in_terminal(findings)):
        assert re.search(r"north.*61\.2%.*Worse.*south.*no labels.*87\.4%.*Unknown", text, re.S)


@pytest.mark.slow
def test_the_first_screen_has_the_cause_its_chart_and_one_step(tmp_path):
    page = tmp_path / "page.html"
    page.write_text(render_html(hurt(column(), COLLAPSE), with_values()), encoding="utf-8")
    with chromium() as browser:
        for viewport in (DESKTOP, PHONE):
            with visit(browser, page, viewport=viewport) as seen:
                for part in ("h1", "#cause .chart", "#first-step"):
                    box = seen.page.locator(part).first.bounding_box()
                    assert box["y"] + box["height"] <= viewport["height"], (part, viewport)
                assert (
                    seen.page.evaluate("document.documentElement.scrollWidth") <= viewport["width"]
                )
            assert seen.incidents == []
