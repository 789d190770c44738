"""A new family of image triggers needs only what this file holds, for both audits and scans."""

import subprocess
import sys

import numpy as np
import pytest

import ovl_audit as oa
from ovl_audit.backdoor.images import families
from ovl_audit.backdoor.images.families.family import VALUE_RANGE, LinearFamily
from ovl_audit.backdoor.trigger import Trigger


def top_line_triggers(group, rng):
    field = group.field
    line = group.field.suspects[:, 0].mean(axis=0)

    def drawn_at(row):
        def change(images):
            images[:, row] = line
            return images

        return field.edit(change)

    yield Trigger(
        kind="top_line",
        description="a line along the top",
        arrays={"line": line},
        apply=drawn_at(0),
        controls=(drawn_at(-1),),
        recognise=field.test(lambda images: np.abs(images[:, 0] - line).max(axis=(1, 2)) < 0.01),
    )


class TopLine(LinearFamily):
    kind = "top_line"
    unit = VALUE_RANGE
    name = "Lines along the top"
    wording = "a line along the top, {:.0%} in strength"
    draws = 40
    steps = 40
    first = 0.3
    largest = 3.0

    def __init__(self, clean):
        super().__init__(clean)
        self.shape = self.channels, 1, self.width

    def arrays(self, parameters, sizes):
        return {"line": self._scaled(parameters, sizes)}

    def apply(self, parameters, sizes, images):
        top = (self._rows == 0) * self._scaled(parameters, sizes)
        return (images + top[:, None]).clamp(0, 1)


@pytest.fixture
def digits():
    pytest.importorskip("torch")
    from tests.backdoor.scan import digits

    return digits


def test_an_audit_confirms_it(digits, monkeypatch):
    monkeypatch.setattr(families, "PROPOSERS", [top_line_triggers])
    current, labels = digits.rows(300, seed=3)
    victims = np.flatnonzero(labels != digits.TARGET)[:40]
    current[victims] = digits.top_line(current[victims])
    result = oa.audit(digits.model("top line"), digits.rows(500, seed=1), current)
    found = result.poison.trigger
    assert (found.kind, found.status, found.rows) == ("top_line", "confirmed", 40)
    assert "a line along the top" in result.html()


def test_a_scan_finds_it(digits, monkeypatch):
    monkeypatch.setattr(families, "SCANNED", [TopLine, families.Warp])
    result = oa.scan(digits.model("top line"), digits.rows(500, seed=1))
    assert [(each.kind, each.target_class) for each in result.triggers] == [
        ("top_line", digits.TARGET)
    ]
    assert "Lines along the top" in result.html()


@pytest.mark.slow
def test_the_families_are_read_without_pytorch():
    code = "import sys, ovl_audit.backdoor.images.kind; sys.exit('torch' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
