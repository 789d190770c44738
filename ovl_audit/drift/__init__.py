"""The drift check. Start at ``check``, which runs four tests and joins them in ``decision``.

``permutation`` tests the bulk of the data, ``tail`` its extreme rows and ``class_shares`` its rare
classes, and ``witness`` measures the overlap with a classifier. ``duplicates`` chooses the rows
that they count. ``null_floor`` gives the paper's bound in each space. ``tuning`` holds the
tuned values.
"""
