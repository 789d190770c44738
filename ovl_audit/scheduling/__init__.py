"""Scheduled audits: finds windows, joins labels and decides alerts, in a folder or in MLflow."""
