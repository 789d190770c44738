import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

import ovl_audit as oa
from ovl_audit.findings import FeatureShift
from ovl_audit.report.exhibits import Exhibits, Scatter, ScoreSpread
from ovl_audit.report.figures import render_figures
from ovl_audit.report.page import render_html
from ovl_audit.report.svg import Plot
from ovl_audit.rows import Rows
from tests.report import audits

KINDS = audits.every_kind()


def visible(page):
    return re.sub(r"<style>.*</style>|<[^>]*>", " ", page, flags=re.DOTALL)


@pytest.mark.parametrize("kind", KINDS)
def test_absent_parts_leave_no_holes(kind):
    bare = Exhibits(replace(audits.table_exhibits().scores, threshold=None))
    for exhibits in (bare, audits.table_exhibits(), audits.image_exhibits()):
        assert not re.search(
            r"\b(None(?! was)|nan|n/a)\b", visible(render_html(KINDS[kind], exhibits))
        )


def test_sections_run_from_verdict_to_provenance():
    page = render_html(audits.backdoored(), audits.image_exhibits())
    assert re.findall(r'<section[^>]* id="(\w+)"', page) == [
        *("accuracy", "moved", "next", "warnings", "trigger", "features"),
        *("rows", "overlap", "spaces", "extent", "provenance"),
    ]


def test_no_raw_data_is_shown_when_it_is_left_out():
    full = audits.image_exhibits()
    assert "<img" in render_html(audits.backdoored(), full)
    page = render_html(audits.backdoored(), Exhibits(full.scores))
    assert "<img" not in page
    assert "changes 99.0% of the predictions" in page


def test_the_page_stays_under_2_mb_with_everything_at_its_largest():
    rng = np.random.default_rng(0)
    long = '"' * 5000
    findings = audits.backdoored(long)
    findings = replace(
        findings,
        drift=replace(findings.drift, features=(FeatureShift(long, 0.5, 0.0, long),) * 1000),
        spaces=tuple(replace(s, name=f"{i}{long}") for i in range(99) for s in findings.spaces[:3]),
        poison=replace(findings.poison, evidence=(long,) * 1000),
        warnings=(long,) * 1000,
    )
    for side in (80, 112, 300):
        noise = [Rows({"x": rng.integers(0, 256, (30, side, side, 3), "uint8")}) for _ in "ab"]
        page = render_html(findings, audits.exhibits(*noise, points=50_000, text=long))
        assert len(page.encode()) < 2_000_000


def test_the_page_does_not_grow_with_rows_or_columns():
    small, large = (
        len(render_html(audits.backdoored(), audits.table_exhibits(columns=width, points=rows)))
        for rows, width in ((1000, 10), (150_000, 2000))
    )
    assert large < 1.02 * small


def test_the_column_that_sets_suspects_apart_is_found_among_many():
    before = np.random.default_rng(0).normal(size=(12, 768))
    after = np.random.default_rng(1).normal(size=(12, 768))
    after[:, 500] = 9
    page = render_html(audits.clean(), audits.exhibits(Rows({"x": before}), Rows({"x": after})))
    assert re.search(r"x\[\d+\]", page).group() == "x[500]"


def test_cells_of_every_kind_are_shown():
    fields = {
        "when": np.array(["2024-05-01", "NaT"], "datetime64[ns]"),
        "flag": np.array([True, False]),
        "amount": np.array([np.inf, np.nan]),
        "words": np.array([["a", None], ["b", "c"]], dtype=object),
    }
    text = visible(render_html(audits.clean(), audits.exhibits(Rows(fields), Rows(fields))))
    assert {"2024-05-01", "missing", "True", "inf", "words[1]"} <= set(text.split())


@pytest.mark.parametrize(
    "values", [[], [0.0] * 5, [1e17] * 5, [np.nan, -np.inf, 1.0], [1.0, 1 + 1e-15], [-1e30, 0, 1]]
)
def test_figures_are_valid_svg_whatever_the_values(values):
    scores = np.array(values, dtype=float)
    points = np.stack([scores, scores], axis=1).astype(np.float32)
    name = audits.HOSTILE + "\x00\ud800"
    exhibits = Exhibits(
        ScoreSpread(scores, scores, -np.inf), Scatter(name, points, points, scores > 0)
    )
    figures = render_figures(audits.backdoored(name), exhibits)
    assert set(figures) == {"spaces.svg", "scatter.svg", "ceiling.svg", "scores.svg"}
    for figure in figures.values():
        nodes = list(ElementTree.fromstring(figure).iter())
        assert not any(re.search(r"nan|inf", v) for node in nodes for v in node.attrib.values())


def test_this_batch_lies_on_the_ceiling_line():
    figure = ElementTree.fromstring(
        render_figures(audits.backdoored(), audits.table_exhibits())["ceiling.svg"]
    )
    line, point = (figure.find(f".//*[@class='{kind} current']") for kind in ("line", "point"))
    x0, y0, x1, y1 = map(float, re.findall(r"[\d.]+", line.get("d")))
    x, y = float(point.get("cx")), float(point.get("cy"))
    assert x == pytest.approx(Plot((0, 1), (0, 1)).x(0.82), abs=0.1)
    assert y == pytest.approx(np.interp(x, (x0, x1), (y0, y1)), abs=0.2)


def test_there_is_no_ceiling_figure_without_a_ceiling():
    assert "ceiling.svg" not in render_figures(KINDS["no labels"], audits.table_exhibits())


def spaces_section(findings, *, separations, chosen):
    """Give the section's text, and how strongly each cell of its map is shaded."""
    spaces = tuple(replace(s, separation=separations[s.kind]) for s in findings.spaces)
    best = next((s for s in spaces if s.kind == chosen), None)
    page = render_html(
        replace(findings, spaces=spaces, most_separable=best), audits.table_exhibits()
    )
    section = page[page.index('id="spaces"') : page.index('id="extent"')]
    return visible(section), [float(x) for x in re.findall(r'fill-opacity="([^"]+)"', section)]


@pytest.mark.parametrize("chosen", ["input", "hidden"])
def test_a_space_that_only_the_witness_found_is_not_credited_to_the_bound(chosen):
    noise = {"input": 0.4, "hidden": 1.1, "output": 2.0}
    text, shades = spaces_section(audits.drifted(), separations=noise, chosen=chosen)
    assert "found by the drift test" in text
    assert "not by these bounds" in text
    assert "Stronger colour" not in text
    assert shades == [0] * 9


def test_the_witness_may_choose_the_input_while_a_layer_stands_out():
    separations = {"input": 0.4, "hidden": 9, "output": 0}
    text, shades = spaces_section(audits.drifted(), separations=separations, chosen="input")
    assert "not by these bounds" in text
    assert "Stronger colour" in text
    assert max(shades) == shades[3] > 0


@pytest.mark.parametrize(("separation", "stands_out"), [(1, False), (9, True)])
def test_without_drift_the_text_still_agrees_with_the_map(separation, stands_out):
    separations = {"input": separation, "hidden": 0, "output": 0}
    text, shades = spaces_section(audits.clean(), separations=separations, chosen=None)
    assert ("The overlap bounds show no shift" in text) != stands_out
    assert any(shades) == ("Stronger colour" in text) == stands_out
    assert "outlined" not in text


def test_a_real_shift_of_correlation_alone_is_put_down_to_the_witness():
    rng = np.random.default_rng(0)
    reference, current = rng.normal(size=(2, 1000, 6))
    reference[:, 1] = 0.95 * reference[:, 0] + 0.31 * reference[:, 1]
    current[:, 1] = -0.95 * current[:, 0] + 0.31 * current[:, 1]
    result = oa.audit(None, reference, current)
    assert result.most_separable.kind == "input"
    assert "found by the drift test" in result.summary()
    assert "not by these bounds" in result.html()
