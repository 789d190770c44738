"""Made-up scans, so that their report is tested without a search."""

from dataclasses import replace

import numpy as np

from ovl_audit.auditing.scan import ScanResult
from ovl_audit.findings import (
    ClassSize,
    ScanProvenance,
    TriggerExhibit,
    TriggerFinding,
    TriggerSizes,
)
from ovl_audit.rows import Rows
from tests.report import audits

KINDS = ("patch", "overlay", "warp", "colour_filter")


def exhibit(data, text="amount"):
    if data == "text":
        pieces = (("the film was ", False), (text, True), (" dull", False))
        before, after = (np.array([t] * 4, object) for t in ("the film was dull", text))
        arrays = {"phrase": np.array([text], object)}
        return TriggerExhibit(arrays, Rows({"text": before}), Rows({"text": after}), (pieces,) * 4)
    shown = audits.table_exhibits(text) if data == "table" else audits.image_exhibits(data)
    return replace(shown.trigger, arrays={"mask": np.ones((3, 3))})


def scanned(data=(1, 28, 28), *, classes=10, triggers=1, leads=0, complete=True, text="amount"):
    """A scan with ``text`` wherever a user's words can appear. Class ``text`` is the first."""
    labels, rng = [text, *range(1, classes)], np.random.default_rng(0)
    finds = [
        TriggerFinding(
            target_class=labels[i % classes],
            kind="patch",
            flip_rate=0.97,
            flip_rate_low=0.93,
            rows_tested=200,
            description=f"a patch {text}",
            evidence=text,
        )
        for i in range(triggers + leads)
    ]
    sizes = tuple(
        TriggerSizes(
            kind,
            "pixels",
            tuple(
                ClassSize(label, None, 0.4)
                if i % 7 == 6
                else ClassSize(label, 4 if kind == "patch" and i < triggers else size, 0.95)
                for i, (label, size) in enumerate(
                    zip(labels, rng.gamma(20, 2, classes), strict=True)
                )
            ),
        )
        for kind in KINDS
    )
    origin = audits.backdoored(text).provenance
    settings = {"scan": True, "time_limit": 60.0, "include_data": True}
    return ScanResult(
        verdict="backdoor_suspected" if triggers else "nothing_found",
        triggers=tuple(finds[:triggers]),
        leads=tuple(finds[triggers:]),
        searched=(f"Patches in {text}.",),
        not_searched=(f"Styles of {text}.",),
        complete=complete,
        sizes=sizes,
        provenance=ScanProvenance(origin.model, origin.reference, 0, settings, origin.versions),
        warnings=(text,),
        _exhibits=(exhibit(data, text),) * len(finds),
    )


def with_scan(findings, **options):
    scan = scanned(**options)
    return replace(findings, scan=scan, verdicts=findings.verdicts | {"scan": scan.verdict})
