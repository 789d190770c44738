"""Tables of late labels that hold more than one window's labels."""

import pytest

import ovl_audit as oa
from tests.monitoring.test_saving import audit, audited, fitted
from tests.scheduling.jobs import day, days_arrive, figure, with_labels


def test_another_windows_labels_are_refused_where_ids_recur():
    monitor = oa.Monitor(fitted(), id_column="id")
    monitor.add(audited(1), name="1", ids=range(200), id_column="id")
    monitor.add(audited(2), name="2", ids=range(100, 300), id_column="id")
    labels = {"id": list(range(100, 300)), "target": day(2)["target"]}
    with pytest.raises(oa.InputError, match="100 unknown ids"):
        monitor.add_labels("1", labels)
    assert monitor.add_labels("2", labels).performance.labelled == 200


def test_an_unclear_date_beside_the_labels_stops_no_join(tmp_path):
    config = with_labels(tmp_path, out="out")
    file = tmp_path / "labels/1.csv"
    day(1)[["id", "target"]].assign(reviewed="03/02/2024").to_csv(file, index=False)
    monitor = oa.Monitor(fitted(), id_column="id")
    audit(monitor, 1)
    assert monitor.add_labels("1", file).performance.labelled == 200
    config.write_text("\n".join(x for x in config.read_text().split("\n") if "webhook" not in x))
    days_arrive(tmp_path, 1)
    assert oa.run_schedule(config) == 0
    assert figure(tmp_path, "labelled") == [200]
