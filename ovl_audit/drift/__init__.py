"""The drift check. Start at ``check``, which runs three tests and joins them in ``decision``.

``permutation`` tests the bulk of the data, ``tail`` its extreme rows, and ``witness`` measures
the overlap with a classifier. ``null_floor`` gives the paper's bound in each space.
"""
