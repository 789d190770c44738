import io

import numpy as np
import pytest
from PIL import Image

from ovl_audit.findings import TriggerExhibit
from ovl_audit.report.pictures import thumbnails, trigger_images, trigger_picture
from ovl_audit.rows import Rows
from tests.report import audits

PIXELS = np.random.default_rng(0).integers(0, 256, (4, 16, 20, 3), dtype=np.uint8)


def exhibit(before, after):
    return TriggerExhibit({}, Rows({"x": before}), Rows({"x": after}))


def drawn(png):
    return np.asarray(Image.open(io.BytesIO(png)))


@pytest.mark.parametrize(
    "rows", [PIXELS, PIXELS / 255, PIXELS / 127.5 - 1, np.moveaxis(PIXELS * 1e6, -1, 1)]
)
def test_layout_and_value_range_do_not_change_the_picture(rows):
    np.testing.assert_array_equal(np.stack(thumbnails(rows, like=rows, side=96)), PIXELS)


def test_a_dimmed_row_looks_dim():
    assert np.asarray(thumbnails(PIXELS // 4, like=PIXELS, side=96)[0]).max() < 64


@pytest.mark.parametrize("shape", [(9, 9), (1, 9, 9), (2, 9, 9), (9, 9, 4), (5, 900)])
@pytest.mark.parametrize("fill", [0.0, 1e17, np.nan])
def test_odd_images_are_drawn(shape, fill):
    before = np.full((2, *shape), fill)
    after = before.copy()
    after[..., 0, 0] = 5
    assert drawn(trigger_picture(exhibit(before, after))).std() > 0


def test_a_trigger_of_one_pixel_survives_shrinking():
    before = np.zeros((1, 3, 500, 500), np.uint8)
    after = before.copy()
    after[0, 1, 499, 0] = 1
    change = np.asarray(trigger_images(exhibit(before, after), side=100)[2][0])
    assert change.shape == (100, 100)
    assert change[99, 0] == change.sum() == 255


def test_a_table_trigger_lists_only_the_columns_that_changed():
    narrow, wide = (audits.table_exhibits(columns=columns).trigger for columns in (2, 500))
    one_line = drawn(trigger_picture(narrow))
    assert len(one_line) == len(drawn(trigger_picture(wide)))
    assert one_line.std() > 0
    everything = drawn(trigger_picture(exhibit(np.zeros((4, 768)), np.ones((4, 768)))))
    assert len(one_line) < len(everything) < 1000
