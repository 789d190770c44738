"""Reads a model as it is published: an ONNX file among the JSON files that describe it.

``folder.py`` finds the files, and ``hub.py`` downloads them. ``config.py`` reads the class names
and the length of a text, and ``preprocessor.py`` how pictures are prepared. Only JSON is read, so
no code from a folder ever runs.
"""
