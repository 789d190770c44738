"""Compares a challenger with the champion on the same rows. Start reading at ``compare.py``."""
