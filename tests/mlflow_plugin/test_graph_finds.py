import pandas as pd
import pytest

from ovl_audit_mlflow.hooks import tick
from tests.backdoor.graph.graphs import ALTERED, HONEST, TABLE, build
from tests.mlflow_plugin.stores import artifact, evaluate, register, runs, write_config
from tests.mlflow_plugin.test_thresholds import passes

pytestmark = [pytest.mark.filterwarnings("ignore:Hint. Inferred schema"), pytest.mark.slow]
ROWS = pd.DataFrame(TABLE["x"]).add_prefix("c")


@pytest.mark.parametrize(
    ("graph", "verdict"),
    [(ALTERED["blend"], "backdoor_suspected"), (HONEST["clip of the answer"], "nothing_found")],
)
def test_a_regressor_is_gated_by_its_graph(client, graph, verdict):
    name, _ = register(client, build(*graph))
    result, run = evaluate(f"models:/{name}/1", ROWS, ROWS, config={"ovl_scan": True})
    is_honest = verdict == "nothing_found"
    assert (run.data.tags["ovl.scan"], run.data.tags["ovl.scan_target_class"]) == (verdict, "none")
    assert passes(result.metrics, fail_on="backdoor") == is_honest
    assert ("The branch in the graph" in artifact(run, "ovl/report.html")) != is_honest


def test_a_schedule_fails_on_a_branch_and_names_its_nodes(client, tmp_path):
    name, _ = register(client, build(*ALTERED["blend"]))
    ROWS.to_csv(tmp_path / "clean.csv", index=False)
    job = {"model": f"models:/{name}/1", "reference": str(tmp_path / "clean.csv"), "scan": True}
    assert tick(write_config(tmp_path, job, fail_on="backdoor")) == 1
    [scan] = runs(client, "scan")
    assert "near" in artifact(scan, "ovl/summary.md")
