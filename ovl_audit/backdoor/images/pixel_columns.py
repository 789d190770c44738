"""Joins the columns of a table that are an image's pixels, as in MNIST's CSV files.

ScanPart as columns, they would get no verdict, and a backdoored model would pass.
"""

from dataclasses import replace

from ovl_audit.backdoor.images.field import image_shape
from ovl_audit.backdoor.trigger import Trigger
from ovl_audit.reference import Reference
from ovl_audit.rows import Rows


def join_pixel_columns(reference: Reference) -> Reference:
    """Give a reference whose raw rows and plan have one field for each such input of the model."""
    plan = reference.pipeline.plan
    raw = reference.raw
    if plan is None or plan.feeding is None:
        return reference
    feeds = list(plan.feeding.feeds)
    fields = dict(raw.fields)
    for index, feed in enumerate(feeds):
        is_table = feed.field is None and len(feed.columns) > 1 and feed.dtype != "string"
        if is_table and image_shape(values := feed.rows(raw)):
            feeds[index] = replace(feed, field=feed.name, field_shape=feed.shape)
            fields = {k: v for k, v in fields.items() if k not in feed.columns}
            fields[feed.name] = values
    if tuple(feeds) == plan.feeding.feeds:
        return reference
    plan = replace(plan, feeding=replace(plan.feeding, feeds=tuple(feeds)))
    pipeline = replace(reference.pipeline, plan=plan)
    return replace(reference, pipeline=pipeline, raw=replace(raw, fields=fields))


def on_pixel_columns(trigger: Trigger, reference: Reference) -> Trigger:
    """Turn a trigger for the joined field into one for the reference's own columns."""
    plan = reference.pipeline.plan
    assert plan is not None
    assert plan.feeding is not None
    tables = [feed for feed in plan.feeding.feeds if feed.field is None and len(feed.columns) > 1]

    def joined(rows: Rows) -> Rows:
        return replace(rows, fields=rows.fields | {feed.name: feed.rows(rows) for feed in tables})

    def apply(rows: Rows) -> Rows:
        changed = trigger.apply(joined(rows)).fields
        fields = dict(rows.fields)
        for feed in tables:
            pixels = changed[feed.name].reshape(len(rows), -1)
            fields.update(zip(feed.columns, pixels.T, strict=True))
        return replace(rows, fields=fields)

    recognise = (lambda rows: trigger.carries(joined(rows))) if trigger.recognise else None
    return replace(trigger, apply=apply, recognise=recognise, remove=None)
