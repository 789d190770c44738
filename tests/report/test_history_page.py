import html
import re
from dataclasses import replace

import pytest

from ovl_audit.findings import LastingFall
from ovl_audit.monitoring.page import render_history
from ovl_audit.monitoring.window import Window
from tests.browser import PHONE, chromium, visit
from tests.report.audits import HOSTILE, performance


def window(name, status="usual", source="model", *, metric="accuracy", **fields):
    found, label_free = performance(status, source, metric=metric), performance(metric=metric)
    plain = Window(name, 1000, 0.9, 0.01, 0.95, label_free, performance=found)
    return replace(plain, **fields)


def old(name):
    return Window(name, 0, None, None, None, verdicts={"drift": "drift"})


def header(page):
    return html.unescape(page.partition("<header")[2].partition("</header>")[0])


def test_it_leads_with_the_latest_window_and_is_red_though_the_verdict_is_clean():
    windows = [window("1"), window("2", "worse", "earlier_labels", alert="worse")]
    lead = header(render_history("job", windows))
    assert lead.startswith(' class="card verdict worse"')
    assert "70.0% (95% interval 67.0% to 73.0%), against 90.0%" in lead
    assert "Clean" not in lead


def test_an_earlier_backdoor_is_not_forgotten():
    windows = [window("1", verdicts={"backdoor": "backdoor_confirmed"}), window("2")]
    assert "Backdoor confirmed earlier, in window “1”" in header(render_history("job", windows))


def test_labels_alerts_and_a_lasting_fall_are_drawn_at_their_windows():
    fallen = performance("worse", "labels", lasting=LastingFall("3", 2, 0.8, 0.78, 0.82))
    windows = [old("1"), window("2"), window("3"), window("4", performance=fallen, alert="worse")]
    chart = render_history("job", windows).partition('aria-label="Accuracy"')[2].split("<figure")[0]

    def places(style):
        return re.findall(rf'class="{style}"[^>]*? c?x="([\d.]+)%', chart)

    assert places("point current") == ["37.500", "62.500", "87.500"]
    assert places("point measured") == places("key middle alert") == ["87.500"]
    assert places("zone alert") == ["50.000", "75.000"]


@pytest.mark.parametrize(
    ("windows", "words"),
    [
        ([], "No window has been audited"),
        ([old("1")], "no estimate of performance"),
        ([replace(old("1"), ceiling=0.8)], "Accuracy ceiling"),
        ([window("1", metric="mae")], "MAE, lower is better"),
        ([window("1", metric="mae"), window("2")], "MAE 0.9"),
        ([window("1", performance=performance(estimate=None, low=None, high=None))], "not defined"),
    ],
)
def test_any_history_can_be_shown(windows, words):
    page = render_history("job", windows)
    assert words in page
    assert not re.search(r"\b(None|nan)\b", page)


def test_only_web_and_relative_links_are_kept():
    links = ["https://host/#/runs/" + "1" * 2000, "w/report.html?a=b:c", " javascript:alert(1)"]
    names = ["1", "2", "3"]
    page = render_history("job", list(map(old, names)), dict(zip(names, links, strict=True)))
    assert set(re.findall(r'<a href="([^"]*)"', page)) == set(links[:2])


@pytest.mark.slow
def test_a_year_of_hostile_names_fits_a_phone_and_runs_nothing(tmp_path):
    windows = [window(f"{HOSTILE}{day}", source="labels", alert="worse") for day in range(365)]
    cells = {windows[0].name: f'"{HOSTILE}'}
    page = render_history(HOSTILE, windows, cells, columns={HOSTILE: cells})
    (tmp_path / "history.html").write_text(page, encoding="utf-8")
    with chromium() as browser, visit(browser, tmp_path / "history.html", viewport=PHONE) as seen:
        assert f"{HOSTILE}364" in seen.page.inner_text("header")
        assert seen.page.locator("script, img").count() == 0
        assert seen.page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert seen.incidents == []
    assert len(page) < 2_000_000
