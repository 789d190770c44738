"""The tags and files of entries that several modules share. Users' stores hold these spellings."""

from collections.abc import Mapping

JOB = "ovl.audit"
KIND = "ovl.kind"
WINDOW = "ovl.window"
WINDOW_TIME = "ovl.window_time"
#: What a window's source held, and how many rows a period had.
CONTENT = "ovl.window_sha256"
ROWS = "ovl.window_rows"
#: The hash of the rows as the audit read them.
CURRENT = "ovl.current_sha256"
SUPERSEDED_BY = "ovl.superseded_by"
#: A description in Markdown, under the key that MLflow shows it by.
NOTE = "mlflow.note.content"
MODEL = "ovl.model"
MODEL_NAME = "ovl.model_name"
MODEL_VERSION = "ovl.model_version"
MODEL_SHA256 = "ovl.model_sha256"
#: A window's standing when it was last judged.
VERDICT = "ovl.verdict"
BATCH_VERDICT = "ovl.batch_verdict"
STATUS = "ovl.performance_status"
#: "true" if the predictions were read from the data, and no model ran.
LOGGED = "ovl.logged_predictions"
#: "true" if the model's answers do not match the labels of its own reference.
MISMATCHED = "ovl.labels_mismatched"
#: On a window of a job with late labels, if none can be joined to it.
TAKES_NO_LABELS = "ovl.window_takes_no_labels"
SCAN = "ovl.scan"
ALERTED = "ovl.alerted"
#: Each is followed by an alert's id. The second says that every channel has had it or, with a
#: channel's name after the id, that this one has.
DUE = "ovl.alert_due."
SENT = "ovl.alert_sent."
#: Stands for what a window's report shows. Any other value has the report drawn again.
SHOWN = "ovl.report_sha256"
#: The file that holds a window with its rows.
WINDOW_FILE = "window.bin"
#: The file from which a window's report is drawn again.
REPORT_FILE = "report.bin"


def owed_alerts(tags: Mapping[str, str]) -> list[str]:
    """Give the ids of the alerts that are due, and that some channel has not had."""
    due = (key.removeprefix(DUE) for key in tags if key.startswith(DUE))
    return [alert_id for alert_id in due if SENT + alert_id not in tags]


def is_about_alerts(key: str) -> bool:
    """Tell whether a tag says that an alert is due or was sent."""
    return key.startswith((ALERTED, DUE, SENT))


def alert_file(alert_id: str) -> str:
    """Name the file that holds an alert's JSON."""
    return f"alert-{alert_id}.json"
