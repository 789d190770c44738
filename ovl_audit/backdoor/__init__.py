"""Tells a backdoor from harmless drift, and recovers its triggers.

``check`` runs ``search``, which repeats these steps until no trigger is left:

1. ``suspects`` chooses groups of rows to examine.
2. ``from_images``, ``from_tables`` and ``from_text`` propose a ``trigger`` from what they share,
   without running the model. ``image_field`` and ``column_matrix`` lay the rows out for them.
3. ``trial`` shrinks it, puts it and its controls on clean rows, and runs the model.
4. ``verdict`` sets the flips against those, and against ``surrogates`` that never met it.
   Where that leaves an image trigger open, ``logits`` compares how far each change moves the rows,
   and ``from_model`` asks ``scanning``, which searches the model itself, about its class.

``carriers`` then counts the rows that hold each, and ``prevalence`` those of them that are right
anyway. ``unrecovered`` covers what no proposer can.
"""
