"""Triggers in images. ``families`` defines them, and ``kind`` is the way in.

An audit lays rows out as a ``field``, and each family reads its trigger off the suspects.
``logits`` takes a closer look where that leaves one open, and ``unrecovered`` covers those that
cannot be read. Both may ask ``class_scan`` about one class.

``scan`` has ``smallest`` search each family, with ``minimise`` and a PyTorch copy of the ``model``.
``judge`` gives the verdict, by the rule in ``outliers``. Of these, only the last needs no PyTorch.
"""
