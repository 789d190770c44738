"""Posts to a webhook when a window turns worse, data fails to come, or a scan finds a trigger.

An alert is first written to its run as a tag, and stays due until it has been delivered. So a kill,
a failed post or a replaced window loses none. A run's params can be written only once, which lets
overlapping ticks agree on which of them posts.
"""

import hashlib
import json
import os
import time
from collections.abc import Iterable, Mapping
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.request import HTTPRedirectHandler, Request, build_opener
from uuid import uuid4

from mlflow import MlflowClient
from mlflow.entities import Run
from mlflow.exceptions import MlflowException

from ovl_audit import METRICS, VERDICTS, Cause, InputError, describe_cause
from ovl_audit_mlflow import metrics
from ovl_audit_mlflow.schedule.config import Webhook
from ovl_audit_mlflow.schedule.monitor import Judged
from ovl_audit_mlflow.schedule.state import (
    ALERTED_TAG,
    DUE_PREFIX,
    SENT_PREFIX,
    WINDOW_TAG,
    JobStore,
    is_retired,
)
from ovl_audit_mlflow.schedule.windows import Gap
from ovl_audit_mlflow.tracking import run_address

#: Marks the runs made while a webhook was configured, so that adding one replays no history.
_WATCHED_TAG = "ovl.watched"
#: How often the window had been replaced, which keeps the ids of its alerts apart.
_REVISION_TAG = "ovl.window_revision"
#: The verdict that needs no alert, as it has had one or was that of the replaced run.
_KNOWN_VERDICT_TAG = "ovl.known_verdict"
#: The largest fall that an alert's interval allowed for: this run's, and the replaced run's.
_FALL_TAG = "ovl.known_fall"
_EARLIER_FALL_TAG = "ovl.earlier_fall"
_POST_SECONDS = 15.0
#: How long to wait on another tick's post before taking that tick for dead.
_CLAIM_SECONDS = 45.0
_FIGURES = (metrics.CEILING, metrics.OVERLAP_CERTIFIED, metrics.FLAGGED_RATE)
#: An alert waits in a tag, which has room for only so much.
_MAX_CAUSES = 3
_LONGEST_CAUSE = 500
_LONGEST_NAME = 100
_PERFORMANCE_KEYS = ("metric", "status", "source", "estimate", "low", "high", "reference")


class WebhookError(RuntimeError):
    """A post failed. The message leaves out the address, which is often the secret."""


class _NoRedirects(HTTPRedirectHandler):
    """A redirect would carry the token to another host, and turn the post into a GET."""

    def redirect_request(self, *arguments: Any, **options: Any) -> None:
        return None


def webhook_request(webhook: Webhook) -> Request:
    """Prepare a post from the environment."""
    for name in filter(None, (webhook.url_env, webhook.token_env)):
        value = os.environ.get(name, "").strip()
        if not (value and value.isascii() and value.isprintable()):
            raise InputError(f"The webhook's environment variable {name} is unset or not ASCII.")
    url = os.environ[webhook.url_env].strip()
    if not url.startswith(("http://", "https://")):
        raise InputError(f"{webhook.url_env} must hold an http or https address.")
    headers = {"Content-Type": "application/json"}
    if webhook.token_env:
        headers["Authorization"] = f"Bearer {os.environ[webhook.token_env].strip()}"
    try:
        return Request(url, headers=headers, method="POST")
    except ValueError:
        raise InputError(f"{webhook.url_env} does not hold a valid address.") from None


def new_run_tags(replaced: Run | None) -> dict[str, str]:
    """Tag a window's new run with what is known already from the run that it replaces."""
    if replaced is None:
        return {_WATCHED_TAG: "true"}
    old = replaced.data.tags
    tags = {
        _WATCHED_TAG: "true",
        _REVISION_TAG: str(int(old.get(_REVISION_TAG, 0)) + 1),
        _KNOWN_VERDICT_TAG: metrics.batch_verdict(old),
    }
    fall = old.get(_FALL_TAG, old.get(_EARLIER_FALL_TAG))
    is_fallen = old.get(metrics.PERFORMANCE_TAG) == "worse"
    return tags | ({_EARLIER_FALL_TAG: fall} if fall and is_fallen else {})


def queue_alerts(
    store: JobStore, runs: Mapping[str, Run], windows: Iterable[Judged], *, on_drift: bool
) -> None:
    """Record an alert on each run whose verdict or performance has newly turned worse.

    Without ``on_drift``, the verdict counts only if it is a backdoor's. A scan has an alert of its
    own, so it plays no part here, and hides no later change in the data.
    """
    previous = "clean"
    for window in windows:
        verdict = window.batch_verdict
        run = runs[window.name]
        before = previous
        previous = verdict
        tags = run.data.tags
        if _WATCHED_TAG not in tags:
            continue
        known = tags.get(_KNOWN_VERDICT_TAG, tags.get(ALERTED_TAG, before))
        before = max(before, known, key=VERDICTS.index)
        marks = {}
        counts = on_drift or verdict != "drift"
        if counts and VERDICTS.index(verdict) > VERDICTS.index(before):
            marks[_KNOWN_VERDICT_TAG] = verdict
        if change := _performance_change(window, tags):
            marks[_FALL_TAG] = repr(max(_falls(window.performance)))
        if marks:
            store.tag(run, marks | _due(_window_alert(store, run, window, before, change)))


def gap_tags(store: JobStore, run: Run, gap: Gap) -> dict[str, str]:
    """Give the tag that makes an alert due for a gap."""
    return _due(_alert(store, run, ["gap"], gap.text) | {"reason": "no_data"})


def queue_scan_alert(store: JobStore, run: Run, key_tag: str) -> None:
    """Record the alert for a scan's find, unless the run has had it."""
    tags = run.data.tags
    if _WATCHED_TAG not in tags:
        model = tags.get("ovl.model", "the model")
        text = f"{tags[metrics.SCAN_TAG]} in {model}. {tags['mlflow.note.content'][:-1]}"
        alert = _alert(store, run, ["scan", tags[key_tag]], text)
        alert |= {"reason": "scan", "verdict": tags[metrics.SCAN_TAG]}
        store.tag(run, {_WATCHED_TAG: "true"} | _due(alert))


def send_alert(webhook: Webhook, store: JobStore, run: Run, due: str) -> bool:
    """Post the alert in the tag `due` unless another tick does, and tell whether this one did."""
    request = webhook_request(webhook)
    payload = json.loads(run.data.tags[due])
    sent = SENT_PREFIX + payload["id"]
    claim = _claim(store.client, run.info.run_id, sent)
    if claim is None:
        return False
    try:
        _post(request, payload)
    except WebhookError:
        store.tag(run, {claim: "failed"})
        raise
    is_own = payload["verdict"] and payload["run_id"] == run.info.run_id
    alerted = {ALERTED_TAG: payload["verdict"]} if is_own else {}
    store.tag(run, {sent: "true", claim: "sent"} | alerted)
    return True


def _performance_change(window: Judged, tags: Mapping[str, str]) -> str | None:
    """Give the history's alert, unless this run or the one that it replaced has raised it."""
    if window.alert is None:
        return None
    if (known := tags.get(_FALL_TAG, tags.get(_EARLIER_FALL_TAG))) is None:
        return str(window.alert)
    return "worsened" if min(_falls(window.performance)) > float(known) else None


def _falls(performance: Any) -> list[float]:
    """Say how far the ends of the interval lie from the reference, on its worse side."""
    sign = 1 if METRICS[performance.metric].is_error else -1
    ends = (performance.low, performance.high)
    return [float(sign * (end - performance.reference)) for end in ends]


def _claim(client: MlflowClient, run_id: str, sent: str) -> str | None:
    """Win the right to post, or give None once another tick has posted."""
    mine = uuid4().hex
    attempt = 1
    deadline = time.monotonic() + _CLAIM_SECONDS
    while True:
        run = client.get_run(run_id)
        holders = run.data.params
        while _attempt_key(attempt + 1) in holders:
            attempt = attempt + 1
            deadline = time.monotonic() + _CLAIM_SECONDS
        key = _attempt_key(attempt)
        if sent in run.data.tags or is_retired(run):
            return None
        if holders.get(key) == mine:
            return key
        if key not in holders:
            _write_once(client, run_id, key, mine)
        elif key in run.data.tags or time.monotonic() > deadline:
            _write_once(client, run_id, _attempt_key(attempt + 1), mine)
        else:
            time.sleep(0.5)


def _attempt_key(attempt: int) -> str:
    """Name the param that says who makes an attempt, and the tag that says how it ended."""
    return f"ovl.alert_attempt_{attempt}"


def _write_once(client: MlflowClient, run_id: str, key: str, value: str) -> None:
    try:
        client.log_param(run_id, key, value, synchronous=True)
    except MlflowException:
        run = client.get_run(run_id)
        if key not in run.data.params and run.info.lifecycle_stage == "active":
            raise


def _window_alert(
    store: JobStore, run: Run, window: Judged, previous: str, change: str | None
) -> dict[str, Any]:
    tags = run.data.tags
    found = window.performance
    verdict = window.batch_verdict
    identity = [verdict, *filter(None, [tags.get(_REVISION_TAG), change and "performance"])]
    # More labels can show that the same window is worse than was posted, which is a new alert.
    identity += [tags[_FALL_TAG]] if change and _FALL_TAG in tags else []
    text = f"{verdict}, after {previous}"
    if change:
        text = (
            f"performance {'is worse' if change == 'worse' else 'has worsened further'}: "
            f"{found.metric} {found.estimate:.3g} ({found.low:.3g} to {found.high:.3g}), against "
            f"{found.reference:.3g} on the reference{_other_falls(found)}. The verdict is "
            f"{verdict}"
        )
    if window.verdict != verdict:
        text += f", and {window.verdict} with the model's scan"
    if window.causes:
        text += f". {describe_cause(window.causes[0], found)[:_LONGEST_CAUSE].removesuffix('.')}"
    shown = found and {key: getattr(found, key) for key in _PERFORMANCE_KEYS} | {"alert": change}
    return _alert(store, run, identity, text) | {
        "reason": "performance" if change else "verdict",
        "verdict": verdict,
        "previous_verdict": previous,
        "performance": shown,
        "causes": [_cause(cause) for cause in window.causes[:_MAX_CAUSES]],
    }


def _cause(cause: Cause) -> dict[str, Any]:
    return {
        "kind": cause.kind,
        "columns": [column[:_LONGEST_NAME] for column in cause.columns[:_MAX_CAUSES]],
        "description": cause.description[:_LONGEST_CAUSE],
        "rows": cause.rows,
        "harm": cause.harm,
    }


def _other_falls(performance: Any) -> str:
    """Name what fell besides the headline, which may itself look fine."""
    others = performance.metrics.items()
    fallen = [name for name, m in others if m.status == "worse" and name != performance.metric]
    fallen += [f"the recall of class {name}" for name in performance.worse_classes]
    fallen += [f"the mean of {performance.lasting.windows} windows"] if performance.lasting else []
    return f"; a fall shows in {', '.join(fallen)}" if fallen else ""


def _alert(store: JobStore, run: Run, identity: list[str], text: str) -> dict[str, Any]:
    tags = run.data.tags
    address = run_address(store.client, run)
    window = tags.get(WINDOW_TAG)
    named = json.dumps([store.experiment_id, store.job, window, *identity])
    text = f"{store.job} {window or 'scan'}: {text}. {address}"
    return {
        "id": hashlib.sha256(named.encode()).hexdigest()[:32],
        # Chat services read this key, and would obey a mention in a file's name.
        "text": text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;"),
        "audit": store.job,
        "window": window,
        "verdict": None,
        "previous_verdict": None,
        "model": tags.get("ovl.model"),
        "run_id": run.info.run_id,
        "run": address,
        "metrics": {key: run.data.metrics.get(key) for key in _FIGURES},
        "performance": None,
        "causes": [],
    }


def _due(payload: Mapping[str, Any]) -> dict[str, str]:
    return {DUE_PREFIX + payload["id"]: json.dumps(payload, ensure_ascii=False)}


def _post(request: Request, payload: Mapping[str, Any]) -> None:
    request.add_header("Idempotency-Key", payload["id"])
    body = json.dumps(payload).encode()
    try:
        build_opener(_NoRedirects).open(request, body, timeout=_POST_SECONDS).close()
    except (OSError, HTTPException, ValueError) as error:
        cause = getattr(error, "reason", error)
        problem = f"status {error.code}" if isinstance(error, HTTPError) else type(cause).__name__
        raise WebhookError(f"The webhook failed ({problem}). The next tick tries again.") from None
