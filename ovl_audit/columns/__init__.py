"""Reports what each column was taken to be. :mod:`ovl_audit.data.decisions` decides it."""
