"""One-class scores for rows, on plain arrays.

Start at ``scorer``. It adds up the ``distances`` of a row from the reference, turns that radius
into the paper's bound (``radial``) and ranks the bound among clean rows (``conformal``).
``foreign`` adds a distance for rows that belong to none of a classifier's classes.
``split`` and ``repeats`` say which rows those are.
``detector`` wraps this for scikit-learn, and an audit refines it in ``second_pass``.
``tuning`` holds the tuned values.
"""
