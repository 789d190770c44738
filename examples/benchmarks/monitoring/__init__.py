"""Monitoring on time-ordered data, beside NannyML."""
