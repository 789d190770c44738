"""Finds what hurts a model: a broken column, a segment, or a collapse of its predictions."""
