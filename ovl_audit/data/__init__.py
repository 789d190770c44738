"""Files, frames and arrays, read as batches of rows. Start at :mod:`ovl_audit.data.source`."""
