"""Sorts a model's fields into the kinds of data that can hold a trigger."""

from ovl_audit.backdoor.images.field import image_shape
from ovl_audit.backdoor.images.kind import ImageKind
from ovl_audit.backdoor.kind import DataKind
from ovl_audit.backdoor.tables.kind import TableKind
from ovl_audit.backdoor.tables.matrix import readable_fields
from ovl_audit.backdoor.text.field import fields_of
from ovl_audit.backdoor.text.kind import TextKind
from ovl_audit.reference import Reference


def kinds_of(reference: Reference) -> list[DataKind]:
    """List them in the order in which they are searched. What is no text or image is a table."""
    fields = reference.raw.fields
    texts = fields_of(reference)
    taken = {name for field in texts for name in field.names}
    others = [name for name in readable_fields(reference.raw) if name not in taken]
    images = [name for name in others if image_shape(fields[name])]
    columns = [name for name in others if name not in images]
    kinds: list[DataKind] = [ImageKind(name) for name in images]
    if texts:
        kinds.append(TextKind(texts))
    if columns:
        kinds.append(TableKind(columns))
    return kinds
