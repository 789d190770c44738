"""Triggers in tables: a few fixed values in some columns.

``kind`` is the way in. An audit finds suspects in ``repeats`` and reads their values in
``propose``. ``trees`` scans tree ensembles, and ``scan`` searches any other model for leads. All
make a trigger with ``values`` and lay rows out as a ``matrix``. ``surrogates`` are honest models.
"""
