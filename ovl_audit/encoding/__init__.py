"""Batches as numeric matrices: the input space. Start at :mod:`ovl_audit.encoding.encoder`."""
