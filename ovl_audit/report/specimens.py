"""Raw rows made ready for the page: thumbnails for images, a few columns for tables."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup
from PIL import Image

from ovl_audit.report.cells import Column, cell, changed_columns, telling_columns
from ovl_audit.report.exhibits import TriggerExhibit
from ovl_audit.report.pictures import TRIGGER_STEPS, image_field, png, thumbnails, trigger_images
from ovl_audit.rows import Rows

# With these limits the page stays under 2 MB even if every picture is incompressible noise.
_MAX_IMAGES = 12
_MAX_TABLE_ROWS = 6
_MAX_COLUMNS = 8
_THUMBNAIL_SIDE = 80
_TRIGGER_SIDE = 112
_TRIGGER_ROWS = 3


@dataclass(frozen=True)
class Specimen:
    """One raw row, as a picture or as cells."""

    position: int | None
    predicted: str | None
    p_value: float | None
    picture: Markup | None
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Lineup:
    """The most suspicious rows beside clean ones. ``columns`` is empty for images."""

    columns: tuple[str, ...]
    suspects: list[Specimen]
    clean: list[Specimen]


@dataclass(frozen=True)
class TriggerView:
    """A trigger as lines of pictures, or as each changed column's cells before and after."""

    pictures: dict[str, list[Markup]]
    changes: list[tuple[str, list[tuple[str, str]]]]
    changes_left_out: int


def line_up(clean: Rows | None, suspects: Rows, *, moved: Sequence[str]) -> Lineup:
    """Show both groups in the same way, so that they can be compared."""
    if clean is not None and not len(clean):
        clean = None
    like = clean or suspects
    field = image_field(suspects)
    columns: list[Column] = []
    if field is None:
        columns = telling_columns(like, suspects, moved=moved, limit=_MAX_COLUMNS)
        columns = [column for column in columns if column.field in like.fields]

    def specimens(rows: Rows) -> list[Specimen]:
        batch = rows.take(slice(_MAX_TABLE_ROWS if field is None else _MAX_IMAGES))
        cells = [column.cells(batch) for column in columns]
        images = []
        if field is not None:
            images = thumbnails(batch.fields[field], like=like.fields[field], side=_THUMBNAIL_SIDE)
        return [
            Specimen(
                position=None if rows.positions is None else int(rows.positions[i]),
                predicted=None if rows.predicted is None else cell(rows.predicted[i]),
                p_value=None if rows.p_value is None else float(rows.p_value[i]),
                picture=_data_url(images[i]) if images else None,
                cells=tuple(column[i] for column in cells),
            )
            for i in range(len(batch))
        ]

    names = tuple(column.name for column in columns)
    return Lineup(names, specimens(suspects), [] if clean is None else specimens(clean))


def view_trigger(exhibit: TriggerExhibit) -> TriggerView:
    """Show a few clean rows with and without the trigger."""
    if steps := trigger_images(exhibit, side=_TRIGGER_SIDE):
        urls = [[_data_url(image) for image in images] for images in steps]
        return TriggerView(dict(zip(TRIGGER_STEPS, urls, strict=True)), [], 0)
    before, after = (batch.take(slice(_TRIGGER_ROWS)) for batch in (exhibit.before, exhibit.after))
    columns, total = changed_columns(before, after, limit=_MAX_COLUMNS)
    changes = [(c.name, list(zip(c.cells(before), c.cells(after), strict=True))) for c in columns]
    return TriggerView({}, changes, total - len(columns))


def _data_url(image: Image.Image) -> Markup:
    return Markup("data:image/png;base64,") + base64.b64encode(png(image)).decode()
