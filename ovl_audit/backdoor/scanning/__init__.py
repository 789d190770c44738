"""Searches the model itself for triggers, from clean rows alone.

``check`` chooses among ``images``, ``text`` and ``tables``, and hands each a ``job``.
"""
