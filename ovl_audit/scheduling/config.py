"""The TOML file that says what to audit."""

import glob
import tomllib
from collections.abc import Mapping
from datetime import UTC, date, datetime, time
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ovl_audit.alerts import ChannelSettings
from ovl_audit.errors import InputError
from ovl_audit.model.published.hub import is_hub_address
from ovl_audit.monitoring.history import KEEP_DAYS
from ovl_audit.settings import Settings
from ovl_audit.storage.address import Address, as_location
from ovl_audit.windows import Period

Gate = Literal["drift", "performance", "backdoor"]
_SQLITE = "sqlite:///"
NEEDS_ROWS_FOLDER = (
    "late labels need each window's ids and features, which include_data = false keeps out of "
    "the store. Set rows_folder to a lasting folder for them"
)


def _beside_config(place: object, info: ValidationInfo) -> Path | Address:
    """Resolve against the config's folder, since a scheduler's working folder is anyone's guess."""
    assert info.context is not None
    if not isinstance(place, str):
        raise ValueError("must be a path or an address")
    location = as_location(place)
    return location if isinstance(location, Address) else Path(info.context["folder"], location)


_Path = Annotated[Path | Address, PlainValidator(_beside_config)]


class Job(BaseModel):
    """One ``[[audit]]``: a model, its reference, and where new data arrives."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    # The name goes into search filters and tag keys.
    name: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*$", max_length=100)
    model: str | None = None
    reference: _Path | None = None
    baseline: _Path | None = None
    current: str = Field(min_length=1)
    timestamp: str | None = None
    window: Period | None = None
    start: datetime | None = None
    delay_minutes: float = Field(default=0, ge=0, le=1e6)
    min_rows: int = Field(default=1, ge=1)
    settle_seconds: float = Field(default=5, ge=0, le=3600)
    require_data: bool = False
    scan: bool = False
    labels: str | None = Field(default=None, min_length=1)
    id_column: str | None = Field(default=None, min_length=1)
    rows_folder: _Path | None = None
    keep_days: float = Field(default=KEEP_DAYS, ge=0)
    options: dict[str, Any] = {}

    @property
    def scans(self) -> bool:
        """Whether each new version of the model is scanned."""
        return self.scan or Settings.of(self.options).scan

    def may_keep_rows(self, options: Mapping[str, Any]) -> bool:
        """Tell whether the job, under these options, has a place for values of the data."""
        return bool(options.get("include_data", True) or self.rows_folder)

    @field_validator("model")
    @classmethod
    def _model_address(cls, model: str, info: ValidationInfo) -> str:
        is_remote = model.startswith(("models:/", "runs:/")) or is_hub_address(model)
        return model if is_remote else str(_beside_config(model, info))

    @field_validator("current", "labels")
    @classmethod
    def _pattern(cls, pattern: str, info: ValidationInfo) -> str:
        if isinstance(address := as_location(pattern), Address):
            return str(address if address.key else address / "*")
        folder = glob.escape(str(_beside_config(".", info)))
        return str(Path(folder, Path(pattern).expanduser()))

    @field_validator("start", mode="before")
    @classmethod
    def _midnight(cls, value: object) -> object:
        return datetime.combine(value, time()) if type(value) is date else value

    @field_validator("start")
    @classmethod
    def _in_utc(cls, value: datetime) -> datetime:
        return value.astimezone(UTC).replace(tzinfo=None) if value.tzinfo else value

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if (self.reference is None) == (self.baseline is None):
            raise ValueError("give either reference or baseline")
        if (self.timestamp is None) != (self.window is None):
            raise ValueError("give both timestamp and window, or neither")
        timed = {"start", "delay_minutes", "min_rows"} & self.model_fields_set
        if timed and self.window is None:
            raise ValueError(f"{', '.join(sorted(timed))} needs timestamp and window")
        if self.scans and self.model is None and self.baseline is None:
            raise ValueError("scan needs a model")
        if self.labels and not self.id_column:
            raise ValueError("labels needs id_column, on which they are joined")
        if not Settings.of(self.options).include_data and self.id_column and not self.rows_folder:
            raise ValueError(NEEDS_ROWS_FOLDER)
        return self


class Config(ChannelSettings):
    """The whole file."""

    out: _Path | None = None
    tracking_uri: str | None = None
    experiment: str | None = None
    fail_on: Gate | None = None
    audit: tuple[Job, ...] = Field(min_length=1)

    @property
    def uses_mlflow(self) -> bool:
        """Whether MLflow is the store. It is unless ``out`` alone is given."""
        return self.out is None or self.tracking_uri is not None

    @property
    def has_channels(self) -> bool:
        """Whether alerts go anywhere."""
        return any(getattr(self, key) for key in ChannelSettings.model_fields)

    @field_validator("tracking_uri")
    @classmethod
    def _store(cls, uri: str, info: ValidationInfo) -> str:
        if uri.startswith(_SQLITE):
            return _SQLITE + Path(_beside_config(uri.removeprefix(_SQLITE), info)).as_posix()
        return uri

    @field_validator("audit")
    @classmethod
    def _distinct_names(cls, jobs: tuple[Job, ...]) -> tuple[Job, ...]:
        names = [job.name.lower() for job in jobs]
        if twice := sorted({name for name in names if names.count(name) > 1}):
            raise ValueError(f"two audits are named '{twice[0]}'")
        return jobs


def read_config(path: Path) -> Config:
    """Read and check a config. Errors name the key but not its value, which may be a secret."""
    try:
        content = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        return Config.model_validate(content, context={"folder": path.absolute().parent})
    except OSError as error:
        raise InputError(f"The config {path} cannot be read: {error.strerror}.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"The config {path} is not TOML: {error}.") from None
    except ValidationError as error:
        # A table with a bad entry also counts as too short.
        found = [p for p in error.errors() if p["type"] != "too_short"] or error.errors()
        problems = "".join(f"\n  {_key(p['loc'])}: {_explained(p['msg'])}" for p in found)
        raise InputError(f"The config {path} cannot be used:{problems}") from None


def _key(location: tuple[int | str, ...]) -> str:
    return "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in location).lstrip(".")


def _explained(message: str) -> str:
    unknown = "Extra inputs are not permitted"
    return "there is no such key" if message == unknown else message.removeprefix("Value error, ")
