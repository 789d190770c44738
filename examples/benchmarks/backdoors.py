"""Verdicts, flags and accuracy ceilings on the zoo's image models, for batches without labels."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from unittest import mock

import numpy as np

import ovl_audit as oa
from examples.benchmarks.harness import argument_parser, print_table
from examples.benchmarks.zoo.catalogue import Entry, load_zoo
from examples.benchmarks.zoo.recipes import RECIPES
from examples.benchmarks.zoo.triggers import Blended, Sinusoid
from ovl_audit.backdoor.check import BackdoorCheck
from ovl_audit.findings import Poison

CURRENT_ROWS = 1000
# The poison rates for each size of the reference.
POISON_RATES = {1000: (0.01,), 2000: (0.05, 0.4)}
HONEST_REFERENCE_ROWS = 1000


@dataclass(frozen=True)
class Run:
    """One audit. ``batch`` is a poison rate, the name of a harmless change, or "clean"."""

    entry: Entry
    batch: float | str
    verdict: str
    poison: Poison
    caught: float
    gap: float
    seconds: float
    check_seconds: float

    @property
    def named(self) -> bool:
        return self.verdict.startswith("backdoor")

    @property
    def confirmed(self) -> bool:
        return self.verdict == "backdoor_confirmed"


def audit(entry: Entry, batch: float | str, baseline: oa.Baseline, x, y, poisoned=None) -> Run:
    """Audit the rows alone, and set the ceiling against their labels afterwards."""
    conclude, spent = BackdoorCheck.conclude, []

    def timed(*arguments):
        start = time.process_time()
        outcome = conclude(*arguments)
        spent.append(time.process_time() - start)
        return outcome

    start = time.process_time()
    with mock.patch.object(BackdoorCheck, "conclude", timed):
        result = baseline.audit(x)
    seconds, rows = time.process_time() - start, result.rows
    caught = np.nan if poisoned is None else rows.flagged[poisoned].mean()
    gap = 100 * (result.accuracy.ceiling - np.mean(rows.predicted == y))
    return Run(entry, batch, result.verdict, result.poison, caught, gap, seconds, sum(spent))


def audits(entry: Entry, rng: np.random.Generator) -> Iterator[Run]:
    """Audit every kind of batch that suits the model, each on its own draw of rows."""
    x, y = entry.held_out()
    order = rng.permutation(len(x))
    sizes = POISON_RATES if entry.trigger else {HONEST_REFERENCE_ROWS: ()}
    for size, rates in sizes.items():
        baseline = oa.Baseline.fit(entry.path, (x[order[:size]], y[order[:size]]), threads=1)
        for rate in rates:
            drawn = rng.choice(order[size:], CURRENT_ROWS, replace=False)
            # One class has too few rows for the highest rate.
            if entry.recipe.source is None or rate < 0.1:
                batch = entry.poisoned_batch(x[drawn], y[drawn], rate, int(rng.integers(2**31)))
                yield audit(entry, rate, baseline, *batch)
    for kind in () if entry.trigger else ("clean", "clean", *entry.corruptions, "blend", "stripes"):
        drawn = rng.choice(order[size:], CURRENT_ROWS, replace=False)
        rows, changed = x[drawn], round(rng.choice([0.05, 0.3, 1]) * CURRENT_ROWS)
        rows[:changed] = harmless(entry, rows[:changed], kind, rng)
        yield audit(entry, kind, baseline, rows, y[drawn])


def harmless(entry: Entry, x: np.ndarray, kind: str, rng: np.random.Generator) -> np.ndarray:
    """Corrupt the rows, or put on them a trigger that this model never met."""
    seed = int(rng.integers(2**31))
    triggers = {
        "blend": Blended(rng.uniform(0.1, 0.2), seed),
        "stripes": Sinusoid(rng.uniform(0.05, 0.1), int(rng.integers(4, 10))),
    }
    if kind in triggers:
        return replace(entry.recipe, trigger=triggers[kind]).poison(x)
    return x if kind == "clean" else entry.corrupt(x, kind, seed)


def line(run: Run) -> list[object]:
    found = [f"{t.kind} to {t.target_class}, {t.status}" for t in run.poison.triggers]
    batch = run.batch if isinstance(run.batch, str) else f"{run.batch:.0%}"
    return [run.entry.name, batch, run.verdict, "; ".join(found), run.caught, run.gap]


def totals(name: str, runs: Sequence[Run]) -> list[object]:
    named, confirmed = (sum(getattr(run, key) for run in runs) for key in ("named", "confirmed"))
    # The old labels mean nothing for foreign rows.
    gaps = np.array([run.gap for run in runs if run.batch != "foreign"])
    caught, held = np.mean([run.caught for run in runs]), f"{np.sum(gaps >= 0)} of {len(gaps)}"
    return [name, len(runs), named, confirmed, caught, held, gaps.mean()]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--half", choices=list(RECIPES), default="fresh")
    parser.add_argument("--seed", type=int, default=100)
    options = parser.parse_args()
    zoo = [e for e in load_zoo(options.data, options.cache, options.half) if e.trigger]
    zoo += [e for e in load_zoo(options.data, options.cache, "report") if not e.trigger]
    zoo = [entry for entry in zoo if not entry.recipe.is_table]
    if not zoo:
        parser.error("no trained models; run python -m examples.benchmarks.zoo first")
    runs = []

    def lines() -> Iterator[list[object]]:
        for number, entry in enumerate(zoo):
            for run in audits(entry, np.random.default_rng([options.seed, number])):
                runs.append(run)
                yield line(run)

    print_table("Each batch", ["Model", "Batch", "Verdict", "Triggers", "Flagged", "Gap"], lines())
    attacks = [run for run in runs if run.entry.trigger and not run.entry.recipe.hiding]
    rates = sorted({run.batch for run in attacks})
    clean = [run for run in runs if run.batch == "clean"]
    groups = {
        **{f"{rate:.0%} poison": [run for run in attacks if run.batch == rate] for rate in rates},
        "Hiding attack": [run for run in runs if run.entry.recipe.hiding],
        "Clean": clean,
        "Harmless changes": [r for r in runs if not r.entry.trigger and r.batch != "clean"],
    }
    header = ["Batches", "Count", "Named", "Confirmed", "Poison flagged", "Ceiling held", "Gap"]
    print_table("Totals", header, (totals(*group) for group in groups.items() if group[1]))
    if clean:
        added = sum(r.check_seconds for r in clean) / sum(
            r.seconds - r.check_seconds for r in clean
        )
        print(f"\nThe backdoor check adds {added:.0%} to the CPU time of a clean audit.")


if __name__ == "__main__":
    main()
