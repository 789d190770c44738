import json
import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from rich.console import Console

import ovl_audit as oa
from ovl_audit.findings import ClassSize, TriggerSizes
from ovl_audit.report.advice import next_steps
from ovl_audit.report.banner import audit_banner, scan_banner
from ovl_audit.report.markdown import render_markdown
from ovl_audit.report.page import render_html
from ovl_audit.report.sizes import view_sizes
from ovl_audit.report.terminal import render_scan_terminal, render_terminal
from tests.report import audits
from tests.report.audits import HOSTILE
from tests.report.scans import scanned, with_scan


def printed(panel):
    console = Console(width=1000)
    with console.capture() as captured:
        console.print(panel)
    return captured.get()


def forms(findings):
    page = render_html(findings, audits.table_exhibits())
    return [page.split("<main>")[1], render_markdown(findings), printed(render_terminal(findings))]


def scan_forms(scan):
    return [scan.html().split("<main>")[1], scan.summary(), printed(render_scan_terminal(scan))]


def test_nothing_found_says_what_was_and_was_not_searched_and_is_not_green():
    scan = scanned(triggers=0)
    for text in scan_forms(scan):
        assert all(line in text for line in ("Nothing found", *scan.searched, *scan.not_searched))
        assert not re.search(r"\bsafe\b|\bClean\b", text)
    assert scan_banner(scan).tone == "unknown"
    assert scanned(triggers=0, leads=2).headline.startswith(
        "The scan found 2 candidate triggers to check"
    )


def test_a_scan_that_ran_out_of_time_never_reads_as_nothing_found():
    for text in scan_forms(scanned(triggers=0, complete=False)):
        assert "Scan incomplete" in text
        assert "Nothing found" not in text
    findings = with_scan(audits.judged(audits.clean()), triggers=0, complete=False)
    assert audit_banner(findings).tone == "unknown"
    for text in forms(findings):
        assert "Scan incomplete" in text
        assert "Nothing found here calls for holding" not in text
    assert scanned(complete=False).outcome == "backdoor_suspected"


def test_a_clean_audit_says_once_that_it_covers_the_batch_only_unless_it_scanned():
    for text in forms(audits.clean()):
        assert text.count("this batch only") == 1
    for text in forms(with_scan(audits.clean(), triggers=0)):
        assert "this batch only" not in text
        assert "no backdoor of the kinds that it searched" in text


@pytest.mark.parametrize("kind", ["clean", "clean, usual", "drift, unknown", "mislabelled"])
def test_a_find_of_the_scan_alone_blames_no_row_of_the_batch(kind):
    batch = audits.every_kind()[kind]
    findings = with_scan(batch)
    assert (findings.verdict, findings.batch_verdict) == ("backdoor_suspected", batch.verdict)
    top = audit_banner(findings)
    assert top.headline.startswith("The model may have a backdoor: the scan found a trigger")
    assert ("Drift" in top.title) == (batch.verdict == "drift")
    assert next_steps(findings)[0].startswith("Hold the release")
    for text in forms(findings):
        for wrong in ("something in this data", "no trigger was shown", "Nothing found here"):
            assert wrong not in text
        assert "not for rows with the scan" in text or findings.performance is None
        assert "Styles of amount" in text


def test_a_trigger_in_the_batch_still_leads():
    findings = with_scan(audits.backdoored())
    assert audit_banner(findings) == audit_banner(audits.backdoored())


@pytest.mark.parametrize(("classes", "bars"), [(2, 2), (10, 10), (43, 7), (1000, 7)])
def test_sizes_show_the_target_first_beside_the_others(classes, bars):
    patch, *others = view_sizes(scanned(classes=classes))
    assert [bar.series for bar in patch.bars] == ["flagged"] + ["reference"] * (bars - 1)
    assert (patch.bars[0].label, patch.bars[0].size) == ("amount", "4")
    assert max(bar.length for bar in patch.bars) == 1
    assert (patch.chart is None) == (classes == bars)
    assert all(bar.series == "reference" for view in others for bar in view.bars)


def test_a_kind_that_forced_no_class_is_one_sentence():
    sizes = TriggerSizes("warp", "pixels", (ClassSize(0, None, 0.9), ClassSize(1, None, 0.1)))
    page = replace(scanned(triggers=0), sizes=(sizes,)).html()
    assert "enough for any class" in page
    assert "<table" not in page


def test_the_page_stays_small_with_many_classes_and_triggers():
    scan = scanned((3, 128, 128), classes=1000, triggers=40)
    shown = replace(audits.image_exhibits((3, 128, 128)), scan=scan._exhibits)
    page = render_html(replace(audits.backdoored(), scan=scan), shown)
    assert len(page.encode()) < 2_000_000
    assert "30 more are listed" in page


@pytest.mark.parametrize("data", ["text", "table"])
def test_users_text_stays_text(data):
    scan = scanned(data, leads=1, text=HOSTILE)
    for text in (scan.html(), scan.summary(), scan._repr_html_()):
        assert "<img src=x" not in text
        assert "onerror" in text


def test_saving_replaces_an_earlier_scans_files_and_no_others(tmp_path):
    (tmp_path / "scan-notes.png").write_text("mine")
    scanned("text", triggers=2, leads=1).save(tmp_path)
    assert np.load(tmp_path / "scan-lead-1.npz")["phrase"].tolist() == ["amount"]
    scan = scanned()
    scan.save(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "report.html",
        "scan-notes.png",
        "scan-trigger-1.npz",
        "scan-trigger-1.png",
        "scan.json",
        "summary.md",
    ]
    assert json.loads((tmp_path / "scan.json").read_text()) == scan.to_dict()


def test_saving_to_a_bucket_does_the_same(bucket):
    folder = oa.as_location(f"{bucket.url}/scan")
    scanned(triggers=2).save(str(folder))
    assert "scan-trigger-2.png" in folder.listing()
    scanned(triggers=0).save(str(folder))
    assert list(folder.listing()) == ["report.html", "scan.json", "summary.md"]


@pytest.mark.parametrize("data", ["text", "table", (3, 8, 8)])
def test_a_dumped_scan_comes_back_whole(data):
    scan = scanned(data, leads=1)
    restored = oa.ScanResult.restore(scan.dump())
    assert (restored, restored.html()) == (scan, scan.html())
    with pytest.raises(oa.InputError, match="damaged"):
        oa.ScanResult.restore(scan.dump()[:-40])


def test_a_word_is_marked_in_its_picture(tmp_path):
    scanned("text").save(tmp_path)
    pixels = np.asarray(Image.open(tmp_path / "scan-trigger-1.png"))
    assert 0.02 < (pixels == (255, 255, 0)).all(axis=-1).mean() < 0.5
