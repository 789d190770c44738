import gzip
import hashlib
import io
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ovl_audit.data.limits import BATCH_BYTES, BATCH_ROWS, MAX_COLUMNS
from ovl_audit.errors import InputError
from tests.data.reading import finished, lists, notes, opened, read, saved

TALL = np.arange((BATCH_ROWS + 5) * 6, dtype=">i4").reshape(-1, 2, 3)
FRAME = pd.DataFrame(
    {"a": [1.5, 2.5, 3.5], "year": [2023, 2024, 2024], "place": ["a/b", "x", None]}
)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_arrays_are_read_in_pieces_in_either_order(tmp_path, save, order):
    values, labels = np.array(TALL, order=order), np.arange(len(TALL))
    np.save(tmp_path / "a.npy", values)
    save(tmp_path / "a.npz", X=values, y=labels)
    for name in ("a.npy", "a.npz"):
        assert [len(batch) for batch in opened(tmp_path / name).batches()] == [BATCH_ROWS, 5]
        np.testing.assert_array_equal(read(tmp_path / name).fields["x"], TALL)
    np.testing.assert_array_equal(read(tmp_path / "a.npz").labels, labels)


def test_an_archive_has_one_key_per_input(tmp_path):
    np.savez(tmp_path / "a.npz", ids=[[1, 2]], word=["é"], y=["cat"])
    batch = read(tmp_path / "a.npz")
    assert (lists(batch), batch.labels.tolist()) == ({"ids": [[1, 2]], "word": ["é"]}, ["cat"])


def test_labels_under_another_key_are_pointed_out(tmp_path):
    np.savez(tmp_path / "a.npz", [[1, 2]], [1])
    assert "'arr_1' was read as an input" in notes(tmp_path / "a.npz")
    assert read(tmp_path / "a.npz", "arr_1").labels.tolist() == [1]


def test_objects_are_never_unpickled(tmp_path):
    objects = np.array([{}, {}])
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", x=[1, 2], y=objects)
    np.savez(tmp_path / "b.npz", x=[1, 2], meta=objects)
    for name in ("a.npy", "a.npz"):
        with pytest.raises(InputError, match="pickle"):
            read(tmp_path / name)
    assert "never loaded: 'meta'" in notes(tmp_path / "b.npz")


def test_a_compressed_archive_is_never_held_whole(tmp_path):
    images = np.broadcast_to(np.uint8(7), (8 * BATCH_BYTES // 4096, 64, 64))
    np.savez_compressed(tmp_path / "a.npz", x=images)
    tracemalloc.start()
    try:
        assert finished(tmp_path / "a.npz").rows == len(images)
        assert tracemalloc.get_traced_memory()[1] < images.nbytes * 0.7
    finally:
        tracemalloc.stop()


def test_a_large_row_group_is_never_held_whole(tmp_path):
    table = pa.table(dict(zip("ab", np.random.default_rng(0).random((2, 1_500_000)), strict=True)))
    pq.write_table(table, tmp_path / "a.parquet", row_group_size=len(table))
    before = pa.total_allocated_bytes()
    peak = max(pa.total_allocated_bytes() for _ in opened(tmp_path / "a.parquet").batches())
    assert peak - before < table.nbytes / 2


def test_the_hash_of_a_file_is_that_of_its_bytes(tmp_path):
    path = saved(tmp_path, "a\n1\n")
    assert finished(path).sha256 == hashlib.sha256(path.read_bytes()).hexdigest()


def test_the_content_outweighs_the_name(tmp_path):
    FRAME.to_parquet(tmp_path / "a.csv")
    assert lists(read(tmp_path / "a.csv")) == lists(read(FRAME))


def test_hive_partitions_are_columns(tmp_path):
    pq.write_to_dataset(pa.table(FRAME), tmp_path, partition_cols=["year", "place"])
    saved(tmp_path, "", "_SUCCESS")
    saved(tmp_path, "junk", ".part-0.parquet.crc")
    batch = read(tmp_path)
    assert lists(batch.take(np.argsort(batch.fields["a"]))) == lists(read(FRAME))
    assert notes(tmp_path) == ""


def test_text_parts_are_typed_together(tmp_path):
    saved(tmp_path, "id,n\n12,1\n", "day=1/part-0.csv")
    saved(tmp_path, "", "day=1/part-1.csv")
    saved(tmp_path, "N;ID\n2,5;007\n", "day=2/part-0.csv")
    assert lists(read(tmp_path)) == {"id": ["12", "007"], "n": [1, 2.5], "day": [1, 2]}


def test_a_bad_part_is_named(tmp_path):
    saved(tmp_path, "a,b\n1,2\n", "text/1.csv")
    saved(tmp_path, "a,c\n1,2\n", "text/2.csv")
    with pytest.raises(InputError, match=r"2\.csv.*'b', 'c'"):
        read(tmp_path / "text")
    FRAME.to_parquet(tmp_path / "1.parquet")
    with pytest.raises(InputError, match=r"2\.parquet.*damaged"):
        read([tmp_path / "1.parquet", saved(tmp_path, "PAR1", "2.parquet")])


def test_the_hash_of_a_folder_follows_its_files(tmp_path):
    hashes = set()
    for value in (1, 2):
        saved(tmp_path, f"a\n{value}\n", "part-0.csv")
        hashes.add(finished(tmp_path).sha256)
    assert len(hashes) == 2


def test_what_is_not_data_is_refused(tmp_path):
    saved(tmp_path, "{}", "delta/_delta_log/0.json")
    (tmp_path / "empty").mkdir()
    for path, message in {
        tmp_path / "absent.csv": "does not exist",
        tmp_path / "empty": "no pictures and no",
        tmp_path / "delta": "Delta table",
        saved(tmp_path, b"", "a.npz"): "empty",
        saved(tmp_path, b"\x80\x04.", "a.pkl"): "unknown format",
        saved(tmp_path, "version https://git-lfs", "a.parquet"): "Git LFS",
    }.items():
        with pytest.raises(InputError, match=message):
            read(path)


def test_a_gzip_bomb_is_refused(tmp_path):
    member = gzip.compress(b"0,0\n" * (1 << 20))
    with pytest.raises(InputError, match="times the packed size"):
        read(saved(tmp_path, member * 100, "a.csv.gz"))


@pytest.mark.parametrize("member", ["x.npy", "xl/worksheets/sheet1.xml"])
def test_a_zip_bomb_is_refused_by_its_declared_size(tmp_path, member):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(member, "0")
        archive.getinfo(member).file_size = 1 << 40
    with pytest.raises(InputError, match="times the packed size"):
        read(tmp_path / "a.zip")


def test_a_header_cannot_claim_more_than_the_file_holds(tmp_path):
    stream = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**12, 8)}
    np.lib.format.write_array_header_1_0(stream, header)
    with pytest.raises(InputError, match="cut short"):
        read(saved(tmp_path, stream.getvalue(), "a.npy"))


def test_limits_on_columns_and_lines(tmp_path):
    with pytest.raises(InputError, match="columns, and the limit"):
        read(saved(tmp_path, ",".join(f"c{i}" for i in range(MAX_COLUMNS + 1))))
    with pytest.raises(InputError, match="a line is over the limit"):
        read(saved(tmp_path, "a" * (9 << 20)))
