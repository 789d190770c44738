import html

import pytest

from ovl_audit.report.figures import render_figures
from ovl_audit.report.page import framed, render_html
from tests.browser import DESKTOP, PHONE, chromium, visit
from tests.report.audits import HOSTILE, backdoored, image_exhibits, judged, table_exhibits
from tests.report.scans import scanned


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def show(browser, tmp_path):
    def open_page(text, *, name="page.html", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return visit(browser, tmp_path / name, **options)

    return open_page


def style(page, selector, name):
    return page.locator(selector).first.evaluate(f"node => getComputedStyle(node).{name}")


def test_the_watch_notices_scripts_and_requests(show):
    with show(HOSTILE) as seen:
        seen.page.wait_for_timeout(200)
    assert {incident.split(":")[0] for incident in seen.incidents} >= {"request", "dialog"}


@pytest.mark.parametrize("exhibits", [image_exhibits, table_exhibits])
def test_a_hostile_name_is_shown_and_runs_nothing(show, exhibits):
    with show(render_html(backdoored(HOSTILE), exhibits(text=HOSTILE))) as seen:
        assert HOSTILE in seen.page.inner_text("h1")
        assert seen.page.locator("script, [onerror]").count() == 0
        assert seen.page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert seen.incidents == []


def test_the_security_policy_stops_what_escaping_might_miss(show):
    page = render_html(backdoored(), table_exhibits()).replace("<main>", f"<main>{HOSTILE}")
    with show(page) as seen:
        seen.page.wait_for_timeout(200)
    assert seen.incidents
    assert all("Content Security Policy" in incident for incident in seen.incidents)


def test_the_first_screen_has_verdict_ceiling_and_next_steps(show):
    with show(render_html(backdoored(), image_exhibits())) as seen:
        for part in ("h1", "#accuracy", "#next"):
            box = seen.page.locator(part).bounding_box()
            assert box["y"] + box["height"] < DESKTOP["height"]


@pytest.mark.parametrize("exhibits", [image_exhibits, table_exhibits])
def test_a_phone_needs_no_sideways_scrolling(show, exhibits):
    long = "W" * 300
    with show(
        render_html(judged(backdoored(long), "worse"), exhibits(text=long)), viewport=PHONE
    ) as seen:
        assert seen.page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@pytest.mark.parametrize("width", [760, 900, 960, 1280])
def test_the_status_of_each_metric_is_in_sight(show, width):
    page = render_html(judged(backdoored(), "worse"), image_exhibits())
    with show(page, viewport=DESKTOP | {"width": width}) as seen:
        table = seen.page.locator("#accuracy .scroll")
        assert table.evaluate("node => node.scrollWidth <= node.clientWidth")


def test_dark_mode_swaps_the_colours(show):
    reds = {}
    for scheme in ("light", "dark"):
        with show(render_html(backdoored(), table_exhibits()), color_scheme=scheme) as seen:
            colours = [style(seen.page, "body", name) for name in ("backgroundColor", "color")]
        reds[scheme] = [int(colour.removeprefix("rgb(").split(",")[0]) for colour in colours]
    assert reds["light"][0] > 200 > 50 > reds["light"][1]
    assert reds["dark"][0] < 50 < 200 < reds["dark"][1]


def test_it_reads_in_a_sandboxed_frame_like_mlflows(show):
    page = html.escape(render_html(backdoored(), image_exhibits()))
    with show(f'<iframe sandbox="allow-scripts" width="700" srcdoc="{page}"></iframe>') as seen:
        frame = seen.page.frame_locator("iframe")
        assert "backdoor" in frame.locator("h1").inner_text()
        assert style(frame, ".badge", "fontWeight") == "700"
    assert seen.incidents == []


def test_a_notebook_and_the_report_keep_their_own_styles(show):
    cell = framed(render_html(backdoored(HOSTILE), table_exhibits(HOSTILE)))
    with show(f'<style>h1 {{ display: none }}</style><p class="card">host</p>{cell}') as seen:
        assert style(seen.page, "p", "paddingLeft") == "0px"
        assert style(seen.page.frame_locator("iframe"), "h1", "display") == "block"
    assert seen.incidents == []


def test_a_figure_opens_alone_with_its_colours(show):
    figure = render_figures(backdoored(HOSTILE), table_exhibits(HOSTILE))["scatter.svg"]
    with show(figure, name="scatter.svg") as seen:
        fills = {style(seen.page, f".dots.{side}", "fill") for side in ("reference", "flagged")}
    assert len(fills) == 2
    assert seen.incidents == []


@pytest.mark.slow
@pytest.mark.parametrize(("data", "classes"), [((3, 32, 32), 1000), ("text", 2), ("table", 43)])
def test_a_scans_page_fits_a_phone_and_runs_nothing(show, data, classes):
    page = scanned(data, classes=classes, leads=1, text=HOSTILE).html()
    with show(page, viewport=PHONE) as seen:
        assert HOSTILE in seen.page.inner_text("#scan-triggers")
        assert seen.page.locator("script, [onerror]").count() == 0
        assert seen.page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert seen.incidents == []
