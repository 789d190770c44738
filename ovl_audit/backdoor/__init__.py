"""Finds triggers: in the current rows for an audit, and in the model itself for a scan.

Both propose a ``trigger``, which ``trial`` puts on clean rows. The trial is also the record of the
outcome. ``images``, ``text`` and ``tables`` each give a ``kind``, which is all that an audit or a
scan knows of the data. ``kinds`` lists those of a model.

An audit (``check``) runs ``search`` on a ``batch``. It takes groups of ``suspects``, tries what
they share, and lets the ``rule`` decide. ``carriers`` then counts the rows that hold each trigger,
and ``prevalence`` those of them that are right anyway.

A ``scan`` hands each kind a ``scan_context``, and adds up what they found.
"""
