import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest
import yaml

from tests.evidently_plugin import loans

RECIPE = Path(__file__).parents[2] / "examples" / "evidently_ci"
WORKFLOW = yaml.safe_load((RECIPE / "workflow.yml").read_text())
STEPS = {step.get("name"): step for step in WORKFLOW["jobs"]["audit"]["steps"]}


def run_step(name, folder):
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    env = os.environ | WORKFLOW["env"] | {"PATH": path, "GITHUB_STEP_SUMMARY": "job.md"}
    command = ["bash", "-e", "-c", STEPS[name]["run"]]
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("current", "status", "verdict"),
    [(loans.clean, 0, "Clean"), (loans.drifted, 1, "Drift"), (loans.poisoned, 1, "Backdoor")],
)
@pytest.mark.slow
def test_the_job_passes_only_on_clean_data(tmp_path, loan_model, current, status, verdict):
    for folder in ("ci", "models", "data"):
        (tmp_path / folder).mkdir()
    shutil.copy(RECIPE / "report_config.py", tmp_path / "ci")
    shutil.copy(loan_model, tmp_path / WORKFLOW["env"]["MODEL"])
    loans.clean(0).to_csv(tmp_path / WORKFLOW["env"]["REFERENCE"], index=False)
    # Unlabelled, and far fewer rows than the reference, as a real batch would be.
    batch = current(1, rows=600).drop(columns="label")
    batch.to_csv(tmp_path / WORKFLOW["env"]["CURRENT"], index=False)

    audit = run_step("Audit", tmp_path)
    assert audit.returncode == status, audit.stdout + audit.stderr
    assert run_step("Show the summary", tmp_path).returncode == 0, audit.stderr
    assert (tmp_path / "job.md").read_text().startswith(f"## ovl-audit: {verdict}")
    uploaded = tmp_path / STEPS["Upload the report"]["with"]["path"]
    assert {"report.html", "snapshot.json"} <= {file.name for file in uploaded.iterdir()}
