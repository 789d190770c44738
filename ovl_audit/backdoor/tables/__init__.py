"""Triggers in tables: a few fixed values in some columns.

``kind`` is the way in. An audit finds suspects in ``repeats`` and reads their values in
``propose``. ``scan`` searches the model for values. Both make a trigger with ``values``, lay rows
out as a ``matrix``, and ask honest ``surrogates``.
"""
