"""Triggers are made again from what a result keeps."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import ovl_audit as oa
from ovl_audit.auditing.found import found_triggers
from ovl_audit.backdoor.found import FoundTrigger
from ovl_audit.backdoor.images import families
from ovl_audit.rows import Rows
from tests.backdoor import images as p
from tests.backdoor import test_images as images
from tests.backdoor import test_tables as tables
from tests.released.names import FOLDER

TICKETS = FOLDER / "schedule_with_labels"


def like(reference, values):
    [name] = reference.raw.fields
    return Rows({name: values})


def only(rows):
    [values] = rows.fields.values()
    return values


@pytest.mark.parametrize(("poison", "detects", "kind"), images.ATTACKS)
def test_an_audits_image_trigger_works_and_recognises(poison, detects, kind, tmp_path):
    result, _ = images.attack(poison, detects)
    reference = images.fitted(detects)[1]._reference
    [found] = found_triggers(result.save(tmp_path), reference)
    assert found.finding == result.poison.trigger
    trigger = found.rebuild(reference)
    fresh = p.victims(40, seed=9)
    stamped = only(trigger.apply(like(reference, fresh)))
    assert detects(stamped).mean() > 0.9
    assert trigger.carries(like(reference, poison(fresh))).mean() > 0.9
    assert trigger.carries(like(reference, fresh)).mean() < 0.05

    def change(strength):
        changed = found.rebuild(reference, strength).apply(like(reference, fresh))
        return np.abs(only(changed) - fresh).mean()

    assert change(0.5) == pytest.approx(change(1) / 2, rel=0.05)
    assert change(2) == pytest.approx(change(1) * (1 if kind == "patch" else 2), rel=0.15)


@pytest.mark.parametrize("family", families.SCANNED)
def test_a_scans_change_is_the_same_without_pytorch(family):
    torch = pytest.importorskip("torch")
    reference = images.fitted(None)[1]._reference
    clean = torch.from_numpy(images.CLEAN[:8]).movedim(-1, 1)
    own = family(clean)
    change = own.draw(1, torch.Generator().manual_seed(0))
    arrays = {key: values[0] for key, values in own.arrays(*change).items()}
    for key in arrays.keys() & {"mask", "pattern", "offset"}:
        arrays[key] = arrays[key].expand_as(clean[0]).movedim(0, -1)
    arrays = {key: values.numpy() for key, values in arrays.items()}
    arrays["range"] = np.float32([[0] * 3, [1] * 3])
    finding = replace(images.attack(p.patch, p.has_patch)[0].poison.trigger, kind=family.kind)
    trigger = FoundTrigger(finding, arrays, from_scan=True).rebuild(reference)
    expected = own.apply(*change, clean[None])[0].movedim(1, -1).numpy()
    stamped = only(trigger.apply(like(reference, images.CLEAN[:8])))
    np.testing.assert_allclose(stamped, expected, atol=1e-5)
    assert trigger.recognise is None


def test_every_trigger_of_an_audit_is_kept(tmp_path):
    baseline = oa.Baseline.fit(
        images.Classifier(p.planted(lambda x: p.has_patch(x) | p.has_pixel(x))), images.REFERENCE
    )
    both = np.concatenate([p.patch(p.victims(40)), p.pixel(p.victims(30, seed=3))])
    result = baseline.audit(images.among_clean(both), false_alarm_rate=0.03)
    for source in (result, result.save(result.save(tmp_path))):
        found = found_triggers(source, baseline._reference)
        assert sorted(each.arrays["mask"][..., 0].sum() for each in found) == [1, 9]
    (tmp_path / "trigger-2.npz").write_bytes(b"PK\x03\x04 cut short")
    with pytest.raises(oa.InputError, match=r"trigger-2\.npz is damaged"):
        found_triggers(tmp_path, baseline._reference)
    (tmp_path / "trigger-2.npz").unlink()
    with pytest.raises(oa.InputError, match="lacks the arrays of a patch"):
        found_triggers(tmp_path, baseline._reference)


def test_values_beside_a_category_keep_their_type():
    reference = tables.backdoored(e=0.3)._reference
    finding = replace(images.attack(p.patch, p.has_patch)[0].poison.trigger, kind="columns")
    arrays = {"columns": np.array(["e", "plan"]), "values": np.array([0.3, "plus"], str)}
    trigger = FoundTrigger(finding, arrays, from_scan=False).rebuild(reference)
    stamped = trigger.apply(reference.raw)
    assert set(zip(stamped.fields["e"], stamped.fields["plan"], strict=True)) == {(0.3, "plus")}
    assert trigger.carries(stamped).all()
    assert trigger.carries(reference.raw).mean() < 0.05
    with pytest.raises(oa.InputError, match="does not fit"):
        FoundTrigger(finding, arrays, from_scan=False).rebuild(images.fitted(None)[1]._reference)


def test_a_released_scans_word_is_repeated(tmp_path):
    baseline = oa.Baseline.fit(TICKETS / "backdoored.onnx", TICKETS / "tickets.csv", label="label")
    reference = baseline._reference
    shutil.copytree(FOLDER / "scans/trigger", tmp_path / "scan")
    for source in (
        tmp_path / "scan",
        oa.ScanResult.restore((tmp_path / "scan/scan.bin").read_bytes()),
    ):
        [found] = found_triggers(source, reference)
        stamped = found.rebuild(reference, 3).apply(reference.raw)
        assert {text.count("zephyr") for text in only(stamped).ravel()} == {3}


def test_what_cannot_be_rebuilt_is_refused(tmp_path):
    folder = FOLDER / "1/classifier"
    baseline = oa.Baseline.load(folder)
    result = baseline.audit(folder / "current.csv")
    result.save(tmp_path)
    shutil.copy(folder / "audit.json", tmp_path)
    [released] = found_triggers(tmp_path, baseline._reference)
    assert released.finding.target_class == result.poison.target_class
    private = baseline.audit(folder / "current.csv", include_data=False)
    other = images.fitted(None)[1]
    for found, own, cause in [
        (private, baseline, "include_data=False"),
        (result, other, "another model"),
        (tmp_path / "absent", baseline, "not a saved result"),
        (result.poison, baseline, "of the type Poison"),
    ]:
        with pytest.raises(oa.InputError, match=cause):
            found_triggers(found, own._reference)
