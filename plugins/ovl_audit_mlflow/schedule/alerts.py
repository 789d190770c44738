"""Posts to a webhook when a window's verdict is worse than the one before it.

What is owed is read from the runs, so a kill or a failed post loses no alert. A run's params can
be written only once, which lets overlapping ticks agree on which of them posts.
"""

import hashlib
import json
import os
import time
from collections.abc import Iterator, Mapping
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.request import HTTPRedirectHandler, Request, build_opener
from uuid import uuid4

from mlflow import MlflowClient
from mlflow.entities import Run
from mlflow.exceptions import MlflowException

from ovl_audit import VERDICTS, InputError
from ovl_audit_mlflow import metrics
from ovl_audit_mlflow.schedule.config import Webhook
from ovl_audit_mlflow.schedule.state import ALERTED_TAG, WINDOW_TAG, JobStore
from ovl_audit_mlflow.tracking import run_address

#: Marks the runs made while a webhook was configured, so that adding one replays no history.
WATCHED_TAG = "ovl.watched"
_POST_SECONDS = 15.0
#: How long to wait on another tick's post before taking that tick for dead.
_CLAIM_SECONDS = 45.0
_FIGURES = (metrics.CEILING, metrics.OVERLAP_CERTIFIED, metrics.FLAGGED_RATE)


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


def owed_alerts(windows: Mapping[str, Run]) -> Iterator[tuple[Run, str]]:
    """Give each run that is owed an alert, with the verdict before it."""
    levels: dict[str, int] = {verdict: level for level, verdict in enumerate(VERDICTS)}
    previous = "clean"
    for run in windows.values():
        tags = run.data.tags
        verdict = tags[metrics.VERDICT_TAG]
        known = max(levels[previous], levels[tags.get(ALERTED_TAG, previous)])
        if WATCHED_TAG in tags and levels[verdict] > known:
            yield run, previous
        previous = verdict


def send_alert(webhook: Webhook, store: JobStore, run: Run, previous: str) -> bool:
    """Post one alert unless another tick does, and tell whether this one did."""
    client, run_id, request = store.client, run.info.run_id, webhook_request(webhook)
    verdict = run.data.tags[metrics.VERDICT_TAG]
    claim = _claim(client, run_id, verdict)
    if claim is None:
        return False
    try:
        _post(request, _payload(store, run, previous))
    except WebhookError:
        client.set_tag(run_id, claim, "failed", synchronous=True)
        raise
    client.set_tag(run_id, ALERTED_TAG, verdict, synchronous=True)
    return True


def _claim(client: MlflowClient, run_id: str, verdict: str) -> str | None:
    """Win the right to post, or give None once another tick has posted."""
    mine, attempt, deadline = uuid4().hex, 1, time.monotonic() + _CLAIM_SECONDS
    while True:
        run = client.get_run(run_id)
        if run.data.tags.get(ALERTED_TAG) == verdict or run.info.lifecycle_stage != "active":
            return None
        holders = run.data.params
        while _attempt_key(attempt + 1) in holders:
            attempt, deadline = attempt + 1, time.monotonic() + _CLAIM_SECONDS
        key = _attempt_key(attempt)
        if holders.get(key) == mine:
            return key
        if key not in holders:
            _write_once(client, run_id, key, mine)
        elif key in run.data.tags or time.monotonic() > deadline:
            _write_once(client, run_id, _attempt_key(attempt + 1), mine)
        else:
            time.sleep(0.5)


def _attempt_key(attempt: int) -> str:
    """Name the param that says who makes an attempt, and the tag that says that it failed."""
    return f"ovl.alert_attempt_{attempt}"


def _write_once(client: MlflowClient, run_id: str, key: str, value: str) -> None:
    try:
        client.log_param(run_id, key, value, synchronous=True)
    except MlflowException:
        run = client.get_run(run_id)
        if key not in run.data.params and run.info.lifecycle_stage == "active":
            raise


def _payload(store: JobStore, run: Run, previous: str) -> dict[str, Any]:
    tags, address = run.data.tags, run_address(store.client, run)
    window, verdict = tags[WINDOW_TAG], tags[metrics.VERDICT_TAG]
    identity = json.dumps([store.experiment_id, store.job, window, verdict])
    text = f"{store.job} {window}: {verdict}, after {previous}. {address}"
    return {
        "id": hashlib.sha256(identity.encode()).hexdigest()[:32],
        # Chat services read this key, and would obey a mention in a file's name.
        "text": text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;"),
        "audit": store.job,
        "window": window,
        "verdict": verdict,
        "previous_verdict": previous,
        "model": tags.get("ovl.model"),
        "run_id": run.info.run_id,
        "run": address,
        "metrics": {key: run.data.metrics.get(key) for key in _FIGURES},
    }


def _post(request: Request, payload: Mapping[str, Any]) -> None:
    request.add_header("Idempotency-Key", payload["id"])
    body = json.dumps(payload).encode()
    try:
        build_opener(_NoRedirects).open(request, body, timeout=_POST_SECONDS).close()
    except (OSError, HTTPException, ValueError) as error:
        cause = getattr(error, "reason", error)
        problem = f"status {error.code}" if isinstance(error, HTTPError) else type(cause).__name__
        raise WebhookError(f"The webhook failed ({problem}). The next tick tries again.") from None
