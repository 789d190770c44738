"""MLflow as the store of scheduled audits. What a tick does is decided in the core."""
