import os
import re
import subprocess
import sys

import numpy as np
import pytest

import ovl_audit as oa
from tests.docs.workspace import ROOT, blocks
from tests.report.scans import scanned

PAGES = ["README.md", *(p.relative_to(ROOT).as_posix() for p in sorted(ROOT.glob("docs/**/*.md")))]
# The Spark page is run by the Spark tests, and the guides by test_guides.py.
RUN_ELSEWHERE = {"docs/spark.md", *(page for page in PAGES if page.startswith("docs/guides/"))}
WITH_CODE = [page for page in PAGES if blocks(page, "python") and page not in RUN_ELSEWHERE]


def python(*arguments, folder):
    environment = {
        **os.environ,
        "PYTHONPATH": str(ROOT),
        "MLFLOW_TRACKING_URI": f"sqlite:///{folder}/mlflow.db",
    }
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", WITH_CODE)
@pytest.mark.slow
def test_snippets_run(page, tmp_path):
    output = python("-m", "tests.docs.run_page", page, folder=tmp_path)
    assert f"Ran {len(blocks(page, 'python'))} blocks" in output


@pytest.mark.parametrize(
    ("example", "expected"),
    [
        ("tabular_pipeline", ["As before: clean", "other units: drift", "Moved most: mean area"]),
        ("image_model", ["Verdict: backdoor_confirmed", "Target class: 7"]),
        ("embeddings", ["Drift detected: True", r"scores, [89]\d are the new rows"]),
        (
            "mlflow/stop_a_backdoor",
            ["now version 1", "2 is not promoted", "'zephyr'.*refund", "champion is version 1"],
        ),
        ("mlflow/churn", ["now version 1", "2 is not promoted. .* is worse", "is version 3"]),
        (
            "repair",
            ["Status: repaired", r"\d\d% before, \d% after", "Comparison: (no_worse|better)"],
        ),
        ("clean_training_set", ["before: 100%", "Verdict: backdoor", r"after: \d%"]),
    ],
)
@pytest.mark.slow
def test_examples_find_what_they_plant(example, expected, scenario, tmp_path):
    (tmp_path / "demo-output").symlink_to(scenario.model.parent)
    output = python(ROOT / "examples" / f"{example}.py", folder=tmp_path)
    for pattern in expected:
        assert re.search(pattern, output), output


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    path = ROOT / page
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text()):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"


def keys(value):
    if isinstance(value, list):
        return {key for item in value for key in keys(item)}
    if not isinstance(value, dict):
        return set()
    # These two are keyed by the names of options and of packages.
    nested = [item for key, item in value.items() if key not in ("settings", "versions")]
    return set(value) | keys(nested)


def undocumented(names, file):
    section = (ROOT / "docs/formats.md").read_text().split(f"\n## `{file}`")[1].split("\n## ")[0]
    return {name for name in names if f"`{name}`" not in section}


def test_every_key_of_audit_json_is_documented(scenario):
    result = oa.audit(scenario.model, scenario.reference, scenario.batches["poisoned"])
    found = keys(result.to_dict())
    assert "control_flip_rate" in found
    assert undocumented(found, "audit.json") == set()
    assert undocumented(keys(scanned().to_dict()), "audit.json") == set()


def test_every_key_of_compare_json_is_documented():
    x = np.random.default_rng(0).normal(size=(1_000, 2))
    result = oa.compare(lambda x: x.sum(axis=1) > 0, lambda x: x[:, 0] > 0, (x, x.sum(axis=1) > 0))
    found = keys(result.to_dict())
    assert result.classes
    # Metrics and the parts of the provenance are as in an audit.
    shared = {"format_version", *oa.METRICS, *keys(result.to_dict()["provenance"])}
    assert undocumented(found - shared, "compare.json") == set()
