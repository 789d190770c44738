"""Errors that the user can act on."""


class InputError(ValueError):
    """The data, the model or an option cannot be used.

    This is a `ValueError`, and its message names the cause.
    """


class EmptyDataError(InputError):
    """The data has no rows. This is a kind of `InputError`."""


class StoreError(Exception):
    """An object store failed or could not be reached. Another try may succeed."""


class MissingExtraError(ImportError):
    """A feature needs an optional dependency that is not installed. This is an `ImportError`.

    Parameters
    ----------
    extra
        The name of the extra that installs the dependency, such as "mlflow". The error keeps it as
        an attribute of the same name.
    """

    def __init__(self, extra: str) -> None:
        super().__init__(
            f"This needs the '{extra}' extra. Install ovl-audit with it, for example "
            f'pip install ".[{extra}]" in a checkout.'
        )
        self.extra = extra
