"""Searches a model of text."""

from ovl_audit.backdoor.scanning.job import Job, Searched
from ovl_audit.errors import InputError


def search_text(job: Job) -> Searched:
    """Refuse, since no search is written."""
    raise InputError("Models of text cannot be scanned.")
