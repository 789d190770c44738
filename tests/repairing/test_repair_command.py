import json
import shutil
from dataclasses import replace

import pytest

import ovl_audit as oa
from ovl_audit.cli.app import main
from tests.browser import DESKTOP, PHONE, chromium, visit
from tests.repairing.networks import true_figures


@pytest.fixture
def repair(scenario, poisoned, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    poisoned.save("found")
    common = ["repair", "--reference", str(scenario.reference), "--threads", "1"]
    return lambda model, flags: main([*common, "--model", str(model), *flags.split()])


def test_the_command_repairs_from_a_saved_audit_and_can_be_repeated(repair, scenario, tmp_path):
    hashes = []
    for _ in range(2):
        assert repair(scenario.model, "--found found --out out") == 0
        saved = json.loads((tmp_path / "out/repair.json").read_text())
        hashes.append(saved["provenance"]["repaired_sha256"])
    assert hashes[0] == hashes[1] == saved["files"]["model.onnx"]
    assert true_figures(tmp_path / "out/model.onnx", scenario)[1] < 0.05


def test_a_failure_exits_with_1(repair, scenario, tmp_path, capsys):
    assert repair(scenario.model, "--out out --time-limit 1e-9") == 1
    assert "scan was incomplete" in capsys.readouterr().err
    assert not (tmp_path / "out/model.onnx").exists()


def test_the_original_is_never_overwritten(repair, scenario, tmp_path, capsys):
    assert repair(scenario.model, "--found found --out out") == 0
    repaired = (tmp_path / "out/model.onnx").read_bytes()
    assert repair("out/model.onnx", "--out out") == 2
    assert "holds the model that is being repaired" in capsys.readouterr().err
    assert (tmp_path / "out/model.onnx").read_bytes() == repaired
    # An earlier repair claims the name, but the file is no longer its own.
    shutil.copy(scenario.model, "out/model.onnx")
    assert repair("out/model.onnx", "--found found --out out") == 2
    with pytest.raises(oa.InputError, match="would be lost"):
        oa.repair("out/model.onnx", scenario.reference, "found").save("out")
    assert (tmp_path / "out/model.onnx").read_bytes() == scenario.model.read_bytes()


@pytest.mark.slow
def test_the_page_fits_a_phone_and_keeps_text_as_text(scenario, poisoned, tmp_path):
    hostile = "<img src=x onerror=alert(1)>"
    result = oa.repair(scenario.model, scenario.reference, poisoned, threads=1)
    replace(result, triggers=(replace(result.triggers[0], description=hostile),)).save(tmp_path)
    with chromium() as browser:
        for viewport in (DESKTOP, PHONE):
            with visit(browser, tmp_path / "report.html", viewport=viewport) as seen:
                assert hostile in seen.text
                assert "proves nothing of others" in seen.text
                assert f"{result.accuracy_after:.1%}" in seen.text
                assert seen.incidents == []
                width = seen.page.evaluate("document.documentElement.scrollWidth")
                assert width <= viewport["width"]
