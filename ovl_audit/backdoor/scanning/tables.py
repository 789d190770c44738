"""Searches a model of tables."""

from ovl_audit.backdoor.scanning.job import Job, Searched
from ovl_audit.errors import InputError


def search_table(job: Job, columns: list[str]) -> Searched:
    """Refuse, since no search is written."""
    raise InputError("Models of tables cannot be scanned.")
