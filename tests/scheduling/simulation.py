"""Random deliveries, rewrites, labels, corrections and kills, checked against a plain model.

The model is two tables: every id that a data file has held, and each label file's last word on
each id. Whatever then happens to the files, a store must hold just what follows from those.
"""

import shutil
from contextlib import suppress

import numpy as np
import pandas as pd

from ovl_audit.monitoring import keys
from ovl_audit.scheduling.config import read_config
from ovl_audit.scheduling.stored_history import StoredHistory
from tests.scheduling.faults import Killed, before_write, kill
from tests.scheduling.jobs import labelled, with_labels

DAYS = ["2024-01-01", "2024-01-02", "2024-01-03"]


class Simulation:
    def __init__(self, folder, inbox, seed, **top):
        self.config = with_labels(folder, {"timestamp": "when", "window": "day"}, **top)
        self.data = folder / "incoming"
        self.labels = folder / "labels"
        self.inbox = inbox
        self.rng = np.random.default_rng(seed)
        self.made = labelled(4000, seed=seed + 100).assign(id=[f"r{n}" for n in range(4000)])
        self.used = 0
        self.seen_rows = {}
        self.seen_labels = {}
        self.kills = 0

    def run(self, tick, open_store, writes, *, steps):
        actions = [self.deliver, self.repeat, self.rewrite, self.label, self.correct, self.remove]
        self.deliver()
        for _ in range(steps):
            for action in self.rng.choice(actions, 3, p=[0.25, 0.1, 0.1, 0.25, 0.15, 0.15]):
                action()
            self.observe()
            self.inbox.status = self.rng.choice([200, 200, 503])
            with suppress(Killed), before_write(self.rng.integers(40), kill, writes) as reached:
                tick(self.config)
            self.kills += len(reached)
            self.inbox.status = 200
            assert tick(self.config) == 0
            self.check(StoredHistory(read_config(self.config).audit[0], open_store()))
        posted = len(self.inbox.posts)
        assert (tick(self.config), len(self.inbox.posts)) == (0, posted)
        assert self.kills
        assert self.inbox.posts

    def deliver(self):
        rows = self.made[self.used : self.used + 60].assign(when=self.rng.choice(DAYS))
        self.used += 60
        name = self.rng.choice(["export.csv", f"part-{self.used}.csv"])
        rows.drop(columns="target").to_csv(self.data / name, index=False)

    def repeat(self):
        if file := self.pick(self.data):
            shutil.copy(file, self.data / f"again-{self.rng.integers(10**9)}.csv")

    def rewrite(self):
        """Change a column that the model's answers barely depend on, in every copy of some rows."""
        if file := self.pick(self.data):
            content = file.read_bytes()
            rows = pd.read_csv(file)
            for twin in [each for each in self.data.iterdir() if each.read_bytes() == content]:
                rows.assign(d=rows["d"] + 1e-3).to_csv(twin, index=False)

    def label(self):
        """Add to one growing file, at times for rows that have yet to come."""
        file = self.labels / "all.csv"
        rows = self.some_labels(self.used + 30, wrong=0.7)
        if file.exists():
            rows = pd.concat([pd.read_csv(file), rows]).drop_duplicates("id", keep="last")
        rows.to_csv(file, index=False)

    def correct(self):
        name = f"corrected-{self.rng.integers(3)}.csv"
        self.some_labels(self.used, wrong=0.1).to_csv(self.labels / name, index=False)

    def remove(self):
        if file := self.pick(self.rng.choice([self.data, self.labels])):
            file.unlink()

    def some_labels(self, among, *, wrong):
        rows = self.made[:among].sample(frac=0.6, random_state=self.rng)[["id", "target"]]
        return rows.assign(target=(rows["target"] + (self.rng.random(len(rows)) < wrong)) % 3)

    def pick(self, folder):
        files = sorted(folder.iterdir())
        return self.rng.choice(files) if files else None

    def observe(self):
        for file in self.data.iterdir():
            self.seen_rows |= pd.read_csv(file).set_index("id")["when"].to_dict()
        for file in self.labels.iterdir():
            own = self.seen_labels.setdefault(file.name, {})
            own |= pd.read_csv(file).set_index("id")["target"].to_dict()

    def check(self, history):
        labels = {}
        for name in sorted(self.seen_labels):
            labels |= self.seen_labels[name]
        assert list(history.entries) == sorted(set(self.seen_rows.values()))
        for window in history.windows:
            with history.with_rows(window.name):
                kept = history.kept_rows(window.name)
            assert sorted(kept.ids) == sorted(
                i for i, d in self.seen_rows.items() if d == window.name
            )
            np.testing.assert_array_equal(kept.labels, [labels.get(i, np.nan) for i in kept.ids])
            assert window.performance.labelled == len(labels.keys() & set(kept.ids))
            assert keys.owed_alerts(history.entries[window.name].tags) == []
            if window.alert:
                posts = [post for post in self.inbox.posts if post["window"] == window.name]
                assert "performance" in [post["reason"] for post in posts]
        # Only a kill between a post and its record repeats an alert, and then under the same id.
        distinct = {post["id"]: post for post in self.inbox.posts}
        assert len(self.inbox.posts) - len(distinct) <= self.kills
        said = [(post["window"], str(post["performance"])) for post in distinct.values()]
        assert len(set(said)) == len(said)
