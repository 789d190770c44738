"""Sends the alerts that are due, and records for each channel that it has had them.

Of overlapping ticks, the one that wins a claim in the store does the sending.
"""

import json
import random
import time
from collections.abc import Sequence
from typing import Any

from ovl_audit.alerts import Channel, DeliveryError
from ovl_audit.errors import InputError
from ovl_audit.monitoring import keys
from ovl_audit.monitoring.store import ScheduleStore, StoreEntry
from ovl_audit.scheduling.log import FAILED, TickLog

#: How long to wait on another tick, for each channel, before taking that tick for dead.
_CLAIM_SECONDS = 45.0
#: MLflow can never remove a claim, so an entry's later attempts share its last.
_MOST_CLAIMS = 10


def deliver(
    store: ScheduleStore,
    entry: StoreEntry,
    channels: Sequence[Channel],
    log: TickLog,
    *,
    has_all: bool,
) -> None:
    """Try each of an entry's alerts on each channel, so that one refusal holds up no other.

    ``has_all`` says whether every configured channel could be opened. If not, the alerts stay due.
    """
    for alert_id in keys.owed_alerts(entry.tags) if channels else ():
        if not has_all and all(f"{keys.SENT}{alert_id}.{c.name}" in entry.tags for c in channels):
            continue
        with log.about("alert").isolating() as about_alert:
            if _send(store, entry, alert_id, channels, about_alert, has_all=has_all):
                log.say("alert sent")


def _send(
    store: ScheduleStore,
    entry: StoreEntry,
    alert_id: str,
    channels: Sequence[Channel],
    log: TickLog,
    *,
    has_all: bool,
) -> bool:
    """Send one alert unless another tick does, and tell whether this one completed it."""
    sent = keys.SENT + alert_id
    claim = _claim(store, entry, sent, _CLAIM_SECONDS * len(channels))
    if claim is None:
        return False
    if (alert := _stored_alert(store, entry, alert_id)) is None:
        log.warn("its file has been deleted, so it is given up")
        store.tag(entry, {sent: "false", claim: "failed"})
        return False
    had = store.reload(entry).tags
    left = [channel for channel in channels if f"{sent}.{channel.name}" not in had]
    is_complete = has_all
    for channel in left:
        try:
            channel.send(alert)
        except DeliveryError as error:
            log.fail(f"{error} The next tick tries again.", FAILED)
            is_complete = False
        else:
            store.tag(entry, {f"{sent}.{channel.name}": "true"})
    if not is_complete:
        store.tag(entry, {claim: "failed"})
        return False
    is_own = alert["verdict"] and alert["run_id"] == entry.id
    alerted = {keys.ALERTED: alert["verdict"]} if is_own else {}
    store.tag(entry, {sent: "true", claim: "sent"} | alerted)
    return True


def _stored_alert(store: ScheduleStore, entry: StoreEntry, alert_id: str) -> dict[str, Any] | None:
    value = entry.tags[keys.DUE + alert_id]
    # Earlier releases kept the JSON in the tag itself.
    content = value if value.startswith("{") else store.read(entry, keys.alert_file(alert_id))
    if content is None:
        return None
    try:
        return {"report": None, "causes": []} | dict(json.loads(content))
    except ValueError:
        pass
    if keys.VERDICT not in entry.tags:
        raise InputError(f"The alert {alert_id} is damaged. Delete {store.describe(entry)}.")
    # MLflow cut long tags short, and such an alert is still owed.
    window = entry.tags[keys.WINDOW]
    status = entry.tags.get(keys.STATUS, "none")
    text = f"{store.job} {window}: {entry.tags[keys.VERDICT]}, performance {status}."
    unknown = ("previous_verdict", "run", "report", "performance")
    return dict.fromkeys(unknown) | {
        "id": alert_id,
        "text": text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;"),
        "reason": "performance" if status == "worse" else "verdict",
        "audit": store.job,
        "window": window,
        "verdict": entry.tags[keys.VERDICT],
        "model": entry.tags.get(keys.MODEL),
        "run_id": entry.id,
        "metrics": {},
        "causes": [],
    }


def _claim(store: ScheduleStore, entry: StoreEntry, sent: str, patience: float) -> str | None:
    """Win the right to send, or give None once another tick has sent."""
    attempt = 0
    deadline = 0.0
    while True:
        now = store.reload(entry)
        if sent in now.tags or now.state == "retired":
            return None
        while _attempt_key(attempt + 1) in now.claims:
            attempt += 1
            deadline = time.monotonic() + patience
        is_over = _attempt_key(attempt) in now.tags or time.monotonic() >= deadline
        if is_over and attempt >= _MOST_CLAIMS:
            return _attempt_key(attempt)
        if is_over and store.claim(entry, _attempt_key(attempt + 1)):
            return _attempt_key(attempt + 1)
        # Two ticks that ask at the same moment may both be refused, and must not stay in step.
        time.sleep(random.SystemRandom().uniform(0.05, 0.5))


def _attempt_key(attempt: int) -> str:
    """Name the claim to an attempt, and the tag that says how it ended."""
    return f"ovl.alert_attempt_{attempt}"
