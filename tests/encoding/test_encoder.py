from collections import Counter

import numpy as np
import pytest

from ovl_audit.encoding.counts import ReferenceCounts
from ovl_audit.encoding.encoder import Encoder
from ovl_audit.errors import InputError
from ovl_audit.rows import Rows
from ovl_audit.storage.archive import read_archive, write_archive
from tests.encoding.fitting import fit, mixed_table, moved, sources, text, warnings

TABLE = mixed_table(np.random.default_rng(0), 200)
ENCODER = fit(TABLE, columns=list(TABLE))
MATRIX = ENCODER.encode(Rows(TABLE))


@pytest.mark.parametrize("rows", [slice(0), slice(7, 8), slice(3, None, 5), np.full(300, 9)])
def test_a_row_does_not_depend_on_its_batch(rows):
    np.testing.assert_array_equal(ENCODER.encode(Rows(TABLE).take(rows)), MATRIX[rows])


def test_column_order_and_unused_columns_do_not_matter():
    other = {"unused": np.full(200, np.nan), **dict(reversed(TABLE.items()))}
    np.testing.assert_array_equal(ENCODER.encode(Rows(other)), MATRIX)
    assert ENCODER.novelties(Rows(other)).notes() == ()


def test_a_missing_column_is_named():
    with pytest.raises(InputError, match="Column 'age' is missing"):
        ENCODER.encode(Rows({name: TABLE[name] for name in TABLE if name != "age"}))
    with pytest.raises(InputError, match="Column 'height' is missing"):
        fit(TABLE, columns=["height"])


@pytest.mark.parametrize("name", TABLE)
@pytest.mark.parametrize("blank", [np.full(200, np.nan), text([None] * 200)])
def test_a_wholly_missing_column_is_drift_and_is_named(name, blank):
    current = {**TABLE, name: blank}
    changed = (ENCODER.encode(Rows(current)) != MATRIX).any(axis=0)
    assert set(np.array(sources(ENCODER))[changed]) == {name}
    [first] = moved(TABLE, current, columns=list(TABLE), limit=1)
    assert first.name.startswith(name)
    assert first.change.startswith("missing in 100% of rows")
    [note] = ENCODER.novelties(Rows(current)).notes()
    assert note.code == "more_missing"
    assert [subject.split()[0] for subject in note.subjects] == [repr(name)]


def test_the_parts_fill_every_matrix_column():
    widths = Counter(sources(ENCODER))
    assert widths.total() == ENCODER.width == MATRIX.shape[1]
    assert (widths["age"], widths["income"], widths["embedding"]) == (1, 2, 8)


def test_the_counts_cover_rows_that_the_sample_lacks():
    counts, sample = ReferenceCounts(), Rows({"c": text("aabb")})
    for batch in (Rows({"c": np.full(2, np.nan)}), sample, Rows({"c": text("cc")})):
        counts.add(batch)
    [note] = warnings(Encoder.fit(counts, sample), {"c": text("abcd")})
    assert note.endswith("'c' (1 new, in 1 of 4 rows). For example: 'd' in 'c'.")


def test_fields_may_be_rearranged_after_they_are_counted():
    counts = ReferenceCounts()
    counts.add(Rows({f"pixel{i}": np.zeros(5) for i in range(25)}))
    assert Encoder.fit(counts, Rows({"image": np.zeros((5, 5, 5))})).width == 25


def test_a_reference_of_two_shapes_is_refused():
    counts = ReferenceCounts()
    counts.add(Rows({"e": np.zeros((2, 3))}))
    with pytest.raises(InputError, match="one shape"):
        counts.add(Rows({"e": np.zeros((2, 4))}))


def test_a_stored_encoder_encodes_the_same(tmp_path):
    write_archive(ENCODER, tmp_path / "encoder.json", version=1)
    restored = read_archive(Encoder, tmp_path / "encoder.json", version=1)
    np.testing.assert_array_equal(restored.encode(Rows(TABLE)), MATRIX)
