import json
import shlex

import numpy as np
import onnx
import pandas as pd
import pytest

import ovl_audit as oa
from ovl_audit.cli.app import main
from ovl_audit.model.published.hub import HubAddress
from ovl_audit.model.source import open_model
from ovl_audit.rows import Rows
from tests.model import texts
from tests.model.graphs import linear
from tests.model.published.folders import COMMIT, cache_repository, labelled_table, publish, said
from tests.scheduling.jobs import arrive, audit_json, folder_config

MODEL = linear(3)
UNSORTED = ["world", "sports", "business"]


def audit_table(model, names, **options):
    sides = (labelled_table(MODEL, names, seed=seed) for seed in (0, 1))
    return oa.audit(model, *sides, label="label", **options)


@pytest.mark.parametrize(
    ("files", "chosen"),
    [
        (["model.onnx", "onnx/model.onnx"], "model.onnx"),
        (["onnx/model_int8.onnx", "onnx/model.onnx"], "onnx/model.onnx"),
        (["net_quantized.onnx", "net.onnx", "net-fp16.onnx"], "net.onnx"),
        (["onnx/model_q4.onnx"], "onnx/model_q4.onnx"),
    ],
)
def test_the_file_is_chosen_by_its_name_and_the_others_are_named(tmp_path, files, chosen):
    for file in files:
        publish(tmp_path, MODEL if file == chosen else linear(5), file=file)
    opened = open_model(tmp_path)
    assert opened.sha256 == open_model(MODEL).sha256
    assert repr(chosen) in opened.notes[0].text
    assert set(opened.notes[0].subjects) == {repr(file) for file in files if file != chosen}


def test_two_different_models_are_never_chosen_between(tmp_path):
    for file in ("encoder_model.onnx", "decoder_model.onnx"):
        publish(tmp_path, MODEL, file=file)
    with pytest.raises(oa.InputError, match=r"several ONNX files: 'decoder_model\.onnx', 'enc"):
        open_model(tmp_path)


def test_without_an_onnx_file_the_command_that_exports_it_is_given(tmp_path):
    folder = tmp_path / "my model; ls"
    folder.mkdir()
    (folder / "config.json").write_text('{"architectures": ["BertForSequenceClassification"]}')
    with pytest.raises(oa.InputError) as refusal:
        open_model(folder)
    assert shlex.split(str(refusal.value).splitlines()[1]) == [
        *("optimum-cli", "export", "onnx", "--model", str(folder)),
        *("--task", "text-classification", "my model; ls-onnx"),
    ]


@pytest.mark.parametrize("labels", [UNSORTED, [0, 1, 2], ["World", "SPORTS", "business"]])
def test_a_folder_names_the_classes_and_a_label_is_a_name_or_a_number(tmp_path, labels):
    result = audit_table(publish(tmp_path, MODEL, names=UNSORTED), labels)
    assert result.performance.actual == 1
    assert set(result.rows["predicted"]) == set(UNSORTED)
    assert said(result, "class names were taken from config.json")


@pytest.mark.parametrize("labels", [UNSORTED, [0, 1, 2]])
def test_a_lone_file_keeps_its_numbered_classes_but_reads_labels_right(tmp_path, labels):
    result = audit_table(publish(tmp_path, MODEL, names=UNSORTED) / "model.onnx", labels)
    assert result.performance.actual == 1
    assert set(result.rows["predicted"]) == {0, 1, 2}


def test_the_option_classes_outranks_the_folder_and_may_be_a_file(tmp_path):
    names = ["tench, Tinca tinca", "crane", "crane"]
    (tmp_path / "names.txt").write_text("\r\n".join(names) + "\r\n")
    folder = publish(tmp_path / "model", MODEL, names=UNSORTED)
    labels = [names[0], "crane (1)", "crane (2)"]
    assert audit_table(folder, labels, classes=tmp_path / "names.txt").performance.actual == 1
    with pytest.raises(oa.InputError, match="or the path of a file"):
        audit_table(folder, labels, classes="absent.txt")


def test_a_name_that_two_classes_share_is_refused_as_a_label(tmp_path):
    names = ["crane", "cat", "crane"]
    with pytest.raises(oa.InputError, match=r"'crane \(0\)', 'crane \(2\)'"):
        audit_table(publish(tmp_path, MODEL, names=names), names)


def test_generic_names_leave_labels_in_sorted_order_with_one_warning(tmp_path):
    folder = publish(tmp_path, MODEL, names=["LABEL_0", "LABEL_1", "LABEL_2"])
    result = audit_table(folder, ["a", "b", "c"])
    assert result.performance.actual == 1
    assert sum("classes" in warning for warning in result.warnings) == 1


def test_names_that_are_numbers_are_not_taken_for_places(tmp_path):
    result = audit_table(publish(tmp_path, MODEL, names=["1", "2", "3"]), [1, 2, 3])
    assert result.performance.actual == 1


def test_a_multi_label_model_is_warned_of(tmp_path):
    folder = publish(tmp_path, MODEL, config={"problem_type": "multi_label_classification"})
    assert "may have several classes" in audit_table(folder, [0, 1, 2]).warnings[0]


def test_a_damaged_config_stops_a_folder_but_not_a_lone_file(tmp_path):
    (publish(tmp_path, MODEL) / "config.json").write_text("{")
    with pytest.raises(oa.InputError, match=r"config\.json beside the model cannot be read"):
        audit_table(tmp_path, [0, 1, 2])
    assert said(audit_table(tmp_path / "model.onnx", [0, 1, 2]), "cannot be read")


@pytest.mark.parametrize("file", ["", "model.onnx"])
def test_a_comparison_matches_classes_by_their_names(tmp_path, file):
    reversed_model = linear(3)
    weights = onnx.numpy_helper.to_array(reversed_model.graph.initializer[0])[:, ::-1]
    reversed_model.graph.initializer[0].CopyFrom(onnx.numpy_helper.from_array(weights, "w"))
    old = publish(tmp_path / "old", MODEL, names=UNSORTED)
    new = publish(tmp_path / "new", reversed_model, names=UNSORTED[::-1])
    result = oa.compare(old, new / file, labelled_table(MODEL, UNSORTED), label="label")
    assert result.changed == 0
    assert result.champion == 1


def test_a_text_is_cut_where_the_folder_says_unless_an_option_says_otherwise(tmp_path):
    publish(
        tmp_path, texts.encoder(), file="onnx/model.onnx", tokenizer_config={"model_max_length": 30}
    )
    texts.write_tokenizer(tmp_path, truncation=20)
    rows = Rows({"text": np.array(["a b", "b w1 w2", "w3"] * 4, object)})

    def longest(model, **options):
        return open_model(model).plan(rows, oa.Settings(**options)).feeding.tokens.longest

    assert longest(tmp_path) == 30
    assert longest(tmp_path, max_tokens=25) == 25
    assert longest(tmp_path / "onnx" / "model.onnx") == 20


def test_a_spare_special_token_harms_only_a_text_that_holds_it(tmp_path):
    path = texts.write_tokenizer(publish(tmp_path, texts.encoder()))
    content = json.loads(path.read_text(encoding="utf-8"))
    spare = content["added_tokens"][0] | {"id": len(texts.WORDS), "content": "<mask>"}
    path.write_text(json.dumps(content | {"added_tokens": [*content["added_tokens"], spare]}))
    rows = pd.DataFrame({"text": [f"a w{number} b" for number in range(30)]})
    baseline = oa.Baseline.fit(tmp_path, rows)
    assert len(baseline.score_rows(rows)) == 30
    with pytest.raises(oa.InputError, match="has no embedding for"):
        baseline.score_rows(pd.DataFrame({"text": ["a <mask>"]}))


@pytest.fixture
def snapshot(tmp_path, monkeypatch):
    return cache_repository(tmp_path, monkeypatch, MODEL, UNSORTED)


def test_a_model_on_the_hub_is_pinned_to_its_commit_in_results_and_baselines(snapshot, tmp_path):
    rows = labelled_table(MODEL, UNSORTED)
    oa.Baseline.fit("hf://acme/news", rows, label="label").save(tmp_path / "baseline")
    result = oa.Baseline.load(tmp_path / "baseline").audit(rows)
    name = result.provenance.model.name
    assert name == f"hf://acme/news@{COMMIT}/onnx/model.onnx"
    assert result.performance.actual == 1
    assert open_model(name).sha256 == open_model(snapshot).sha256 == result.provenance.model.sha256


def test_a_schedule_takes_an_address_or_a_folder_and_gates_by_its_names(snapshot, tmp_path):
    labelled_table(MODEL, UNSORTED).to_parquet(tmp_path / "reference.parquet")
    publish(tmp_path / "misnamed", MODEL, names=sorted(UNSORTED))
    shared = {"options": {"label": "label"}}
    config = folder_config(tmp_path, {"model": "hf://acme/news", **shared}, fail_on="performance")
    arrive(tmp_path, "1.parquet")
    assert oa.run_schedule(config) == 0
    assert COMMIT in audit_json(tmp_path, "1.parquet")["provenance"]["model"]["name"]
    config = folder_config(
        tmp_path, {"name": "other", "model": "misnamed", **shared}, fail_on="performance"
    )
    assert oa.run_schedule(config) == 2


def test_the_command_takes_a_folder_and_a_file_of_classes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["b, or B", "c", "a"]
    publish(tmp_path / "model", MODEL)
    labelled_table(MODEL, names).to_csv("rows.csv", index=False)
    (tmp_path / "names.json").write_text(json.dumps(names))
    command = "run --model model --reference rows.csv --current rows.csv --label label --out out"
    assert main([*command.split(), "--classes", "names.json"]) == 0
    assert json.loads((tmp_path / "out/audit.json").read_text())["performance"]["actual"] == 1


def test_a_link_that_leaves_the_repositorys_cache_is_never_followed(snapshot, tmp_path):
    link = snapshot / "onnx" / "model.onnx_data"
    blob = link.resolve()
    blob.symlink_to(blob.rename(tmp_path / "elsewhere"))
    with pytest.raises(oa.InputError, match="outside its folder"):
        open_model(snapshot)


@pytest.mark.parametrize("text", ["hf://bert", "hf://a/b/../c", "hf://a/b@", "hf://a/b//c"])
def test_a_malformed_address_is_refused(text):
    with pytest.raises(oa.InputError, match="not a model address"):
        HubAddress.parse(text)


def test_a_folder_in_a_bucket_brings_its_descriptions(bucket, tmp_path):
    with oa.replacing(oa.as_location(f"{bucket.url}/news")) as staged:
        publish(staged, MODEL, file="onnx/model.onnx", names=UNSORTED)
    assert audit_table(f"{bucket.url}/news", UNSORTED).performance.actual == 1
