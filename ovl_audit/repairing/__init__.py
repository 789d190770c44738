"""Removes the backdoors that were found from an ONNX model. Start at ``repair.py``."""
