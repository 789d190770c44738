"""Under include_data=False, an error about a file quotes nothing that the file holds."""

import traceback

import pytest

import ovl_audit as oa
from tests.performance.streams import classifier_baseline

SECRET = "account-0007"
GOOD = "a,b\n" + "0.5,1.5\n" * 50
FILES = {
    "text among numbers.csv": f"{GOOD}{SECRET},1\n".encode(),
    "bad bytes.csv": f"\ufeff{GOOD}{SECRET}".encode() + b"\xff,1\n",
    "text among numbers.jsonl": f'{{"a": 1, "b": 2}}\n{{"a": "{SECRET}", "b": 2}}\n'.encode(),
}


def shown(action):
    with pytest.raises(oa.InputError) as caught:
        action()
    return "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize("name", FILES)
def test_an_audit_names_the_file_but_not_the_cell(tmp_path, name):
    (file := tmp_path / name).write_bytes(FILES[name])
    assert SECRET in shown(lambda: classifier_baseline().audit(file))
    private = shown(lambda: classifier_baseline().audit(file, include_data=False))
    assert name in private
    assert SECRET not in private


def test_a_time_that_cannot_be_read_is_not_quoted():
    rows = {"at": ["2026-01-01", SECRET], "a": [1, 2]}
    assert SECRET in shown(lambda: oa.read_frame(rows, timestamp="at"))
    private = shown(lambda: oa.read_frame(rows, timestamp="at", include_data=False))
    assert "'at'" in private
    assert SECRET not in private
