import numpy as np
import pandas as pd
import pytest

from ovl_audit.errors import InputError
from tests.encoding.fitting import fit, sources, text

ROWS = 400
rng = np.random.default_rng(0)
TIMES = pd.date_range("2023-01-01", periods=ROWS, freq="7h")
SECONDS = 1_700_000_000 + 60 * rng.integers(0, 500, ROWS)
FORMATS = (
    "%Y-%m",
    "%Y-%m-%d",
    "%Y-%m-%dT%H:%M:%S.%f+02:00",
    "%Y-%m-%d %H:%M:%S UTC",
    "%d.%m.%Y %H:%M",
    "%m/%d/%y %I:%M %p",
    "%B %d, %Y",
    "%a, %d %b %Y %H:%M:%S GMT",
    "%a %b %d %H:%M:%S %Y",
)

LEFT_OUT = [
    ("n", np.arange(ROWS), "ids"),
    ("n", np.arange(ROWS) * 10.0, "ids"),
    ("n", rng.permutation(2 * ROWS)[:ROWS] + 5000, "ids"),
    ("PassengerId", rng.integers(0, 10**15, ROWS), "ids"),
    ("user_id", rng.integers(0, 300, ROWS), "ids"),
    ("token", text(rng.bytes(8).hex() for _ in range(ROWS)), "ids"),
    ("InvoiceNo", 500_000 + np.arange(ROWS) // 3, "ids"),
    ("batch_id", np.arange(ROWS) // 100, "ids"),
    ("batch", text(["B-17"] * ROWS), "ids"),
    ("order_id", rng.integers(0, 100, ROWS), "ids"),
    ("snapshot_date", np.full(ROWS, 20240131), "timestamps"),
    ("signup_date", 45292 + rng.integers(0, 30, ROWS), "timestamps"),
    ("day", 45292 + rng.integers(0, 30, ROWS), "timestamps"),
    ("period", np.full(ROWS, 202401), "timestamps"),
    ("loaded_at", np.full(ROWS, 1.7e9), "timestamps"),
    ("d", TIMES.strftime("%Y%m%d").astype(int).to_numpy(), "timestamps"),
    ("ds", np.full(ROWS, 20240131), "timestamps"),
    ("etl", np.full(ROWS, 1_706_659_200_123), "timestamps"),
    ("ingest", SECONDS + 0.5, "timestamps"),
    ("source", text(["sales_2024-01-31.csv"] * ROWS), "timestamps"),
    ("wk", text(["2024-W05", "2024-W06"] * (ROWS // 2)), "timestamps"),
    ("time", np.arange(ROWS) * 0.37, "timestamps"),
    ("trace", text(["3f2b8c1e-9a4d-4e6f-8b7a-1c2d3e4f5a6b"] * ROWS), "ids"),
    ("po", 1000 + np.arange(ROWS) // 2, "ids"),
    ("po", text(f"PO-{900 + i // 2}" for i in range(ROWS)), "ids"),
    ("job_id", np.arange(ROWS) // 100, "ids"),
    ("Invoice", 489_000 + np.arange(ROWS) * 7 % 90, "ids"),
    ("t", TIMES.to_numpy(), "timestamps"),
    ("created_at", SECONDS * 1000, "timestamps"),
    ("t", np.sort(SECONDS), "timestamps"),
    ("order_date", TIMES.strftime("%Y%m%d").astype(int).to_numpy(), "timestamps"),
    *(("t", text(TIMES.strftime(pattern)), "timestamps") for pattern in FORMATS),
]
KEPT = [
    ("body", text(f"the parcel {i} came two days late" for i in range(ROWS))),
    ("store_id", np.sort(rng.integers(0, 100, ROWS))),
    ("postcode", text(f"Z{i}" for i in rng.integers(0, 2000, ROWS))),
    ("age", np.sort(rng.integers(18, 90, ROWS))),
    ("price_cents", rng.integers(19_500_000, 20_500_000, ROWS)),
    ("year_built", np.sort(rng.integers(1900, 2020, ROWS))),
    ("salary", rng.integers(45_000, 45_400, ROWS)),
    ("sales_to_date", rng.integers(40_000, 50_000, ROWS)),
    ("response_time", rng.integers(30_000, 50_000, ROWS)),
    ("batch_size", np.full(ROWS, 32)),
    ("order_number", rng.integers(1, 50, ROWS)),
    ("load", np.sort(rng.integers(1000, 1200, ROWS))),
    ("price", rng.choice(10**7, ROWS, replace=False)),
    ("amount_paid", np.sort(rng.choice(10**7, ROWS, replace=False))),
    ("depth", np.sort(rng.normal(size=ROWS))),
    ("year", np.sort(rng.integers(2000, 2020, ROWS))),
    ("revenue", rng.integers(10**9, 2 * 10**9, ROWS)),
    ("store_id", rng.integers(0, 12, ROWS)),
    ("response_time", rng.lognormal(size=ROWS)),
    ("heat_index", rng.integers(0, 150, ROWS)),
    ("version", text(rng.choice(["1.2.10", "1.12.11", "2.0.1"], ROWS))),
    ("release", text(rng.choice(["10.12.01", "11.01.05"], ROWS))),
    ("month", text(TIMES.strftime("%B"))),
    ("answer", text(rng.choice(["I do not agree at all", "I agree with all of it"], ROWS))),
    ("city", text(f"town {i}" for i in rng.integers(0, 150, ROWS))),
    ("empty", text([None] * ROWS)),
    ("has_receipt", rng.integers(0, 2, ROWS)),
    ("has_session_id", text(rng.choice(["yes", "no"], ROWS))),
    ("units_per_batch", rng.integers(10, 20, ROWS)),
    ("Invoice", rng.integers(9_000, 90_000, ROWS)),
    ("event_id", rng.choice([4624, 4625, 4672], ROWS)),
    ("revenue", np.sort(rng.uniform(7e8, 3e9, ROWS))),
    ("time", np.sort(rng.exponential(100, ROWS))),
    ("budget", np.full(ROWS, 1_500_000_000)),
    ("memory", np.full(ROWS, 2**31)),
    ("sku", np.full(ROWS, 20110523)),
    ("model", text(rng.choice(["small-2024-05-13", "large-2024-05-13"], ROWS))),
    ("score", np.sort(rng.integers(0, 200, ROWS))),
]


@pytest.mark.parametrize(("name", "values", "kind"), LEFT_OUT)
def test_left_out_with_a_note_unless_asked_for(name, values, kind):
    table = {name: values, "real": np.zeros(ROWS)}
    encoder = fit(table)
    assert encoder.columns == ("real",)
    [note] = encoder.notes
    assert note.subjects == (f"{name!r} ({kind.removesuffix('s')})",)
    asked = fit(table, columns=[name])
    assert (set(sources(asked)), asked.notes) == ({name}, ())


@pytest.mark.parametrize(("name", "values"), KEPT)
def test_real_features_are_kept(name, values):
    assert fit({name: values}).columns == (name,)


def test_a_bare_array_loses_nothing():
    assert fit({"x": np.arange(100)}).width == 1
    assert fit({"x": np.arange(200).reshape(100, 2)}).width == 2


def test_nothing_left_is_an_error_that_says_why():
    with pytest.raises(InputError, match=r"No column is left.*'id'"):
        fit({"id": np.arange(100)})
