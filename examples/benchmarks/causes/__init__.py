"""Benchmarks of what broke, where, and what it costs."""
