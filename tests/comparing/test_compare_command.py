import json

import pandas as pd
import pytest

import ovl_audit as oa
from ovl_audit.cli.app import main
from tests.browser import DESKTOP, PHONE, chromium, visit
from tests.comparing.models import GOOD, customers, linear_onnx, scorer


@pytest.fixture
def compare(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = customers().drop(columns="region")
    table.to_csv("labelled.csv", index=False)
    table.drop(columns="y").to_csv("unlabelled.csv", index_label="key")
    linear_onnx(path="good.onnx")
    linear_onnx((2.0,), path="weak.onnx")
    common = ["compare", "--champion", "good.onnx", "--out", "out", "--fail-on", "worse"]
    return lambda flags: main([*common, *flags.split()])


def test_the_gate_gives_the_exit_status(compare, tmp_path, capsys):
    assert compare("--challenger good.onnx --data labelled.csv --label y") == 0
    weak = "--challenger weak.onnx --challenger-option columns=a"
    assert compare(f"{weak} --data labelled.csv --label y") == 1
    assert "The challenger is worse" in capsys.readouterr().out
    assert json.loads((tmp_path / "out/compare.json").read_text())["status"] == "worse"
    assert compare(f"{weak} --data labelled.csv --label y --margin 0.3") == 0
    assert compare(f"{weak} --data unlabelled.csv --id-column key --rows-to-label ask.csv") == 2
    assert "cannot be judged, as no row has a label" in capsys.readouterr().err
    asked = pd.read_csv("ask.csv")
    assert (len(asked), asked.row.tolist()) == (100, asked.key.tolist())


@pytest.mark.slow
def test_the_page_fits_a_phone_and_keeps_text_as_text(tmp_path):
    hostile = "<img src=x onerror=alert(1)>"
    table = customers().replace({"region": {"south": hostile}})
    oa.compare(GOOD, scorer(broken_in=hostile), table, label="y", segments="region").save(tmp_path)
    with chromium() as browser:
        for viewport in (DESKTOP, PHONE):
            with visit(browser, tmp_path / "report.html", viewport=viewport) as seen:
                assert hostile in seen.text
                assert seen.incidents == []
                width = seen.page.evaluate("document.documentElement.scrollWidth")
                assert width <= viewport["width"]
                clipped = "tables => tables.some(t => t.scrollWidth > t.clientWidth)"
                assert not seen.page.eval_on_selector_all(".scroll", clipped)
