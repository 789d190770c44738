"""Reads, inspects and runs an ONNX model. Start at ``model.py``."""
