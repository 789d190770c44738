"""The scan, on backdoored and honest models."""
