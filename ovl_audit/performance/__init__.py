"""How well the model does on the current data."""
