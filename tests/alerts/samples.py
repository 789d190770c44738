"""Alerts as a monitor makes them."""

from xml.sax.saxutils import escape

from ovl_audit.alerts import ChannelSettings

RUN = "https://mlflow.example/#/experiments/1/runs/abc"
REPORT = "https://reports.example/day-2/report.html?a=1&b=2"
CAUSES = ("'income' is 100 times larger.", "'age' is missing in 40% of rows.")


def alert(causes=CAUSES, *, window="day-2", run=RUN, report=REPORT):
    return {
        "id": "0123456789abcdef0123456789abcdef",
        "text": escape(
            f"fraud {window}: the verdict is drift (previously clean). {causes[0]} {run}"
        ),
        "audit": "fraud",
        "window": window,
        "run": run,
        "report": report,
        "causes": [{"kind": "scale", "description": cause} for cause in causes],
    }


def channel(**tables):
    (only,) = ChannelSettings.model_validate(tables).channels()
    return only
