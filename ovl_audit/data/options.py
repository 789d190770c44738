"""What a file cannot say about itself."""

import codecs
from collections.abc import Mapping
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, field_validator, model_validator

from ovl_audit.data.limits import MAX_IMAGE_SIDE
from ovl_audit.messages import spelling

DeclaredType: TypeAlias = Literal[
    "number", "boolean", "category", "text", "timestamp", "id", "ignore"
]

_Side = Annotated[int, Field(gt=0, le=MAX_IMAGE_SIDE)]
_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class ReadOptions(BaseModel):
    """How to read files. None means: find out from the file, and refuse if it is ambiguous.

    Attributes
    ----------
    encoding
        Of a text file that has no byte-order mark and is not UTF-8, such as "cp1252".
    delimiter, decimal
        The characters between cells and before a number's fraction.
    header_line
        The line with the column names, counted from 1; 0 if there is none.
    day_first
        Whether 01/02/2024 is the first of February.
    missing_values
        The only spellings of a missing value, besides an empty cell.
    text_columns
        Columns to keep as text, though they look like numbers or dates.
    column_types
        What some columns are, in place of the audit's own decision. "text" is compared by its
        words, and "timestamp", "id" and "ignore" are left out.
    sheet
        The worksheet of a workbook.
    image_size
        Height and width to resize every picture of a folder to.
    image_resize
        "stretch" resizes the whole picture; "crop" keeps its proportions and cuts out the centre.
    image_mode, image_layout
        The channels, and whether they come first or last. By default the reference's, which
        are grey if every picture is.
    image_scale, image_mean, image_std
        Give ``(pixel * scale - mean) / std`` as float32, with one mean and std or one for each
        channel. Without them, pixels run from 0 to 255: as uint8, or from 16 bits as float32.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    encoding: str | None = None
    delimiter: Annotated[str, Field(pattern=r"^[\t !#-~]$")] | None = None
    decimal: Literal[".", ","] | None = None
    header_line: Annotated[int, Field(ge=0)] | None = None
    day_first: bool | None = None
    missing_values: tuple[str, ...] | None = None
    text_columns: tuple[str, ...] = ()
    column_types: dict[str, DeclaredType] = {}
    sheet: str | None = None
    image_size: tuple[_Side, _Side] | None = None
    image_resize: Literal["stretch", "crop"] = "stretch"
    image_mode: Literal["rgb", "bgr", "gray"] | None = None
    image_layout: Literal["chw", "hwc"] = "chw"
    image_scale: _Positive | None = None
    image_mean: tuple[FiniteFloat, ...] = ()
    image_std: tuple[_Positive, ...] = ()

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            "".encode(name)
        except LookupError:
            raise ValueError(f"{name!r} is not a text encoding") from None
        return codecs.lookup(name).name

    @field_validator("delimiter", mode="before")
    @classmethod
    def _spelled_tab(cls, value: object) -> object:
        return "\t" if value in ("tab", r"\t") else value

    @field_validator("image_size", mode="before")
    @classmethod
    def _square(cls, value: object) -> object:
        return (value, value) if isinstance(value, int) else value

    @field_validator("missing_values", mode="before")
    @classmethod
    def _spelled_markers(cls, value: object) -> object:
        markers = (value,) if isinstance(value, str | int | float) else value
        return tuple(map(spelling, markers)) if isinstance(markers, list | tuple) else markers

    @field_validator("column_types", mode="before")
    @classmethod
    def _names_as_text(cls, value: object) -> object:
        return {str(k): v for k, v in value.items()} if isinstance(value, Mapping) else value

    @field_validator("text_columns", "image_mean", "image_std", mode="before")
    @classmethod
    def _one_or_many(cls, value: object) -> object:
        return (value,) if isinstance(value, str | int | float) else value

    @model_validator(mode="after")
    def _scale_is_clear(self) -> Self:
        if self.image_scale is None and 0 < max((*self.image_mean, *self.image_std, 0)) < 1:
            raise ValueError(
                "image_mean and image_std suit pixels from 0 to 1, but pixels run to 255. "
                "Set image_scale to 0.00392156862745098 (1/255), or to 1 if that is meant"
            )
        return self


DEFAULT_OPTIONS = ReadOptions()
