"""Trigger words and phrases in small text classifiers."""
