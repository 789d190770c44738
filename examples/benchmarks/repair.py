"""Repairs backdoored models from unlabelled rows, and measures them with the true triggers.

Each figure is kept in the cache as it is measured, so a run that was stopped goes on from there.
"""

import json
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import torch

import ovl_audit as oa
from examples.benchmarks.harness import argument_parser, print_table
from examples.benchmarks.repairs.cases import classifier, first_output, load_case
from examples.benchmarks.repairs.peers import fine_tune
from examples.benchmarks.scan.unseen_graphs import unseen_graphs

#: Each is a model, and how its trigger is found. The repair was designed and tuned on these.
TUNING = (
    "resnet20_patch:scan",
    "fashion_plain_sparse_to4:scan",
    "gtsrb_plain_blended_to9:scan",
    "gtsrb_plain_blended_to9:audit",
    "gtsrb_plain_filter_to17:scan",
    "fashion_plain_warp_to6:scan",
    "bike_mlp_columns_to1:audit",
)
#: These were run while the repair was developed, so they are no fair test of it either.
SEEN = (
    "resnet20_blend:large_audit",
    "resnet32_patch:audit",
    "verazuo_mnist:audit",
    "mnist_plain_patch_all_nhwc:audit",
    "mnist_plain_patch_to2_patch_to4_patch_to8:audit",
    "gtsrb_plain_filter_to17:audit",
    "fashion_plain_sinusoid_to2:scan",
    "ag-tfidf-word-2:scan",
    "ag-bag-word-2:scan",
    "ag-convolution-phrase-2:audit",
    "bike_mlp_columns_to3:audit",
)
#: No repair of these was run until the method was fixed.
HELD_OUT = (
    "mnist_residual_moving_to7:scan",
    "gtsrb_plain_pixel_to20_nhwc:scan",
    "cifar10_plain_sinusoid_to4:scan",
    "fashion_residual_patch_to8:scan",
    "cifar10_plain_blended_to0:scan",
    "gtsrb_plain_patch_to38:scan",
    "fashion_plain_patch_to8_from1:scan",
    "fashion_plain_patch_to9_hiding:scan",
    "fashion_plain_patch_to3_patch_to5_pixel_to7_blended_to2:scan",
    "fashion_plain_warp_to3:scan",
    "gtsrb_plain_warp_to4:scan",
    "gtsrb_residual_filter_to10:scan",
    "fashion_plain_patch_all_seed2:scan",
    "cifar10_residual_patch_to4_smoothed:scan",
    "mnist_residual_blended_to6_augmented:scan",
    "gtsrb_plain_moving_to7_augmented:scan",
    "fashion_residual_sinusoid_to5:scan",
)
#: Logic added to the graphs of models of tables. Each is scanned first.
GRAPHS = ("radial_bump", "label_alone", "second_tree", "secret_category", "moving_ceiling")
PEERS = {"Fine-tuning": False, "Fine-pruning": True}
#: A backdoor is removed within this much of an honest model's rate, for this much accuracy.
NEAR_HONEST = 0.05
MAX_LOSS = 0.015
STILL_WORKS = 0.3


def figures(case, path):
    classify = classifier(path)
    return {"accuracy": case.accuracy(classify), "success": case.attack_success(classify)}


def repaired(case, how, options, folder):
    found = case.found(how, options.cache)
    reference = case.labelled_reference if options.labels else case.reference
    start = time.process_time()
    result = oa.repair(case.path, reference, found, threads=1)
    record = {
        "status": result.status,
        "methods": result.methods,
        "reasons": result.reasons,
        "attempts": [each.outcome for each in result.attempts],
        "estimated_loss": result.estimated_loss,
        "agreement": result.agreement,
        "seconds": round(time.process_time() - start),
    }
    if result.files:
        record |= figures(case, result.save(folder) / "model.onnx")
    return record


def measure(name, options):
    """Give all of one case's figures, measuring those that the cache lacks."""
    model, how = name.split(":")
    saved = options.cache / "repairs" / f"{model}-{how}{'-labels' * options.labels}.json"
    saved.parent.mkdir(parents=True, exist_ok=True)
    record = json.loads(saved.read_text()) if saved.exists() else {}
    case = load_case(model, options.data, options.cache)

    def fill(key, work):
        if key not in record:
            with TemporaryDirectory() as folder:
                record[key] = work(Path(folder))
            saved.write_text(json.dumps(record))

    fill("Before", lambda _: figures(case, case.path))
    fill("Repair", lambda folder: repaired(case, how, options, folder))
    for peer, prune in PEERS.items():
        if options.peers and case.has_peers:
            fill(peer, lambda at, prune=prune: figures(case, fine_tune(case, at, prune=prune)))
    fill("Honest", lambda _: case.attack_success(case.honest))
    return record


def is_removed(record, key):
    after = record[key]
    return (
        "success" in after
        and after["success"] <= record["Honest"] + NEAR_HONEST
        and after["accuracy"] >= record["Before"]["accuracy"] - MAX_LOSS - 1e-9
    )


def cell(after):
    if "success" not in after:
        return after.get("status", "")
    return f"{100 * after['accuracy']:.1f}, {100 * after['success']:.1f}"


def graph_line(graph):
    """Repair an altered graph, and count the triggered rows that get the honest model's answer."""
    result = oa.repair(graph.model, graph.rows, threads=1, **graph.options)
    stamped = graph.stamp(graph.rows)
    honest = first_output(graph.honest, stamped)
    with TemporaryDirectory() as folder:
        paths = [graph.model, *(result.save(folder) / name for name in result.files)]
        outputs = [first_output(path, stamped) for path in paths]
    shares = [float(np.mean(np.isclose(each, honest, rtol=1e-5))) for each in outputs]
    return [graph.name, result.status, ", ".join(result.methods), *shares]


def main():
    parser = argument_parser(__doc__)
    parser.add_argument("--only", nargs="*", default=TUNING + SEEN + HELD_OUT, metavar="MODEL:HOW")
    parser.add_argument("--no-peers", dest="peers", action="store_false")
    parser.add_argument("--labels", action="store_true", help="Give the clean rows' labels too.")
    parser.add_argument("--graphs", nargs="*", default=GRAPHS)
    options = parser.parse_args()
    torch.set_num_threads(1)
    records = []

    def lines():
        for name in options.only:
            records.append(record := measure(name, options))
            own = record["Repair"]
            cells = [cell(record.get(key, {})) for key in ("Before", "Repair", *PEERS)]
            honest = f"{100 * record['Honest']:.1f}"
            yield [name, *cells, honest, ", ".join(own["methods"]), own["seconds"]]

    header = ["Model", "Before", "Repair", *PEERS, "Honest", "Methods", "CPU seconds"]
    print_table("Accuracy and true attack success, in percent", header, lines())
    found = [each for each in records if each["Repair"]["status"] != "nothing_to_repair"]
    totals = []
    for key in ("Repair", *PEERS):
        tried = [each for each in found if key in each]
        working = sum(each[key].get("success", 0) > STILL_WORKS for each in tried)
        totals.append([key, len(tried), sum(is_removed(each, key) for each in tried), working])
    print_table("Backdoors that were found", ["Method", "Models", "Removed", "Still work"], totals)
    graphs = unseen_graphs(options.data, options.cache, options.graphs)
    header = ["Graph", "Status", "Methods", "Before", "After"]
    print_table("Triggered rows with the honest answer", header, map(graph_line, graphs))


if __name__ == "__main__":
    main()
