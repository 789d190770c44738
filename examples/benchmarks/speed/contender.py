"""One side of a race, in a process of its own: plain inference, a fit or an audit, on one thread.

It imports its libraries and reads its rows, stops until it is told to go on, and then prints the
cost of its work as JSON. Only a fit and an audit import this project.
"""

import json
import os
import resource
import signal
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import onnxruntime as ort

#: On Linux the peak of this very program, where ``ru_maxrss`` starts from its parent's.
_STATUS = Path("/proc/self/status")


def session_of(model: Path) -> ort.InferenceSession:
    settings = ort.SessionOptions()
    settings.intra_op_num_threads = 1
    settings.log_severity_level = 3
    return ort.InferenceSession(model, settings)


def tokenized(model: Path, texts: np.ndarray) -> list[list[int]]:
    """Give the token ids of each text, shortest first, so that a batch needs little padding."""
    from tokenizers import Tokenizer

    definition = json.loads(model.with_name("tokenizer.json").read_text())
    tokenizer = Tokenizer.from_str(json.dumps(definition | {"padding": None}))
    return sorted((each.ids for each in tokenizer.compile().encode_batch(texts.tolist())), key=len)


def infer(session: ort.InferenceSession, rows: np.ndarray | list[list[int]], size: int) -> None:
    """Run images, or lists of token ids, in batches of a size."""
    names = [each.name for each in session.get_inputs()]
    for start in range(0, len(rows), size):
        batch = rows[start : start + size]
        session.run(None, _padded(batch, names) if isinstance(batch, list) else {names[0]: batch})


def _padded(batch: list[list[int]], names: list[str]) -> dict[str, np.ndarray]:
    lengths = np.array([len(ids) for ids in batch])
    mask = np.arange(lengths.max()) < lengths[:, None]
    ids = np.zeros(mask.shape, np.int64)
    ids[mask] = np.concatenate(batch)
    tensors = {"input_ids": ids, "attention_mask": mask.astype(np.int64), "token_type_ids": 0 * ids}
    return {name: tensors[name] for name in names}


def measured(work: Callable[[], object]) -> object:
    """Wait for a turn, do the work, and print its CPU seconds, peak MiB and rows run."""
    rows = []
    run = ort.InferenceSession.run

    def counting(session, names, inputs, *rest):
        rows.append(len(next(iter(inputs.values()))))
        return run(session, names, inputs, *rest)

    ort.InferenceSession.run = counting
    os.kill(os.getpid(), signal.SIGSTOP)
    start = time.process_time()
    result = work()
    seconds = time.process_time() - start
    print(json.dumps({"cpu": seconds, "peak": _peak_bytes() / 2**20, "rows": sum(rows)}))
    return result


def _peak_bytes() -> int:
    if not _STATUS.exists():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return 1024 * int(_STATUS.read_text().partition("VmHWM:")[2].split()[0])


def main(task: str, model_file: str, rows_file: str, argument: str) -> None:
    """``argument`` is the batch size for plain inference, and otherwise the baseline's folder."""
    model = Path(model_file)
    rows = np.load(rows_file)
    is_text = rows.dtype.kind == "U"
    if task == "plain":
        prepare = partial(tokenized, model) if is_text else np.asarray
        measured(lambda: infer(session_of(model), prepare(rows), int(argument)))
        return
    from ovl_audit import Baseline

    data = {"text": rows.astype(object)} if is_text else rows
    if task == "fit":
        # The limit on a run goes by the clock, which also counts the other side's turns.
        options = {"threads": 1, "progress": False, "timeout": 3600}
        measured(lambda: Baseline.fit(model, data, **options)).save(argument)
    else:
        result = measured(lambda: Baseline.load(argument).audit(data))
        assert result.provenance.current.rows == len(rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
