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
    """The keyword options that say how to read data. `Settings` includes them all.

    They apply to both the reference and the current data. Most are needed only when a file is
    ambiguous, and the error then names the option that settles it.

    Attributes
    ----------
    encoding
        The encoding of a text file, such as "cp1252". By default Unicode encodings are detected,
        and a Windows code page is guessed.
    delimiter
        The character between the cells of a text file, or "tab". By default it is detected.
    decimal
        The decimal mark, which is "." or ",". By default it is detected.
    header_line
        The number of the line with the column names, counted from 1, or 0 if there is no such line.
        By default it is detected.
    day_first
        Whether 01/02/2024 is the first of February. By default the order is taken from other dates
        that show it, such as 28/01/2024.
    missing_values
        The spellings of a missing value, such as "-999". They replace the default spellings, such
        as "NA" and "NULL". An empty cell is always missing.
    text_columns
        Columns to keep as text although they look like numbers or dates. By default there are none.
    column_types
        The types of some columns by name, such as `{"zone": "category"}`. Columns of the types
        "number", "boolean", "category" and "text" are tested for drift, and those of the types
        "timestamp", "id" and "ignore" are not. By default each type is inferred.
    sheet
        The name of the worksheet to read from an Excel workbook that has several.
    image_size
        The height and width to which every image in a folder is resized, or one number for a
        square. By default it comes from the model's files or its input, or else images keep their
        size.
    image_resize
        How images are resized. "stretch" resizes the whole image, and "crop" keeps its proportions
        and cuts out the centre. The default is `"stretch"`.
    image_resize_to
        The length of an image's shorter side, or its height and width, before a centre of
        `image_size` is cut out. It takes the place of `image_resize`, and by default is not set.
    image_resample
        The filter that resizes images, which is "bilinear", "bicubic", "nearest", "lanczos", "box"
        or "hamming". The default is `"bilinear"`.
    image_crop_rounding
        Where that centre starts if it falls between two pixels, which is "down" as in transformers
        or "nearest" as in timm and torchvision. The default is `"down"`.
    image_mode
        The colour channels, which are "rgb", "bgr" or "gray". By default they are "rgb", unless
        every reference image is gray.
    image_layout
        The order of the axes, which is "chw" for channels first or "hwc" for channels last. The
        default is `"chw"`.
    image_scale
        The factor in the normalisation `(pixel * scale - mean) / std`, such as `1 / 255`. By
        default pixels are not normalised, and run from 0 to 255.
    image_mean
        The mean in that normalisation, as one number or one for each channel. By default nothing is
        subtracted.
    image_std
        The standard deviation in that normalisation, as one number or one for each channel. By
        default there is no division.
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
    image_resize_to: _Side | tuple[_Side, _Side] | None = None
    image_resample: Literal["nearest", "bilinear", "bicubic", "lanczos", "box", "hamming"] = (
        "bilinear"
    )
    image_crop_rounding: Literal["down", "nearest"] = "down"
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
PICTURE_OPTIONS = tuple(name for name in ReadOptions.model_fields if name.startswith("image_"))
