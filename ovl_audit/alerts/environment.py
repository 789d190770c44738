"""Reads secrets from the environment variables that a config names."""

import os
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from ovl_audit.errors import InputError

VariableName = Annotated[str, Field(pattern=r"^[A-Za-z_]\w*$")]


class AlertTable(BaseModel):
    """A table of the config. Its errors repeat no value, as a secret may have been put there."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)


def read_secret(variable: str, channel: str) -> str:
    """Give the value of an environment variable, which must be fit for a protocol's header."""
    value = os.environ.get(variable, "").strip()
    if not (value and value.isascii() and value.isprintable()):
        raise InputError(
            f"The {channel} channel's environment variable {variable} is unset or not ASCII."
        )
    return value
