"""Searches a model of images."""

from ovl_audit.backdoor.scanning.job import Job, Searched
from ovl_audit.errors import InputError


def search_images(job: Job, name: str) -> Searched:
    """Refuse, since no search is written."""
    raise InputError("Models of images cannot be scanned.")
