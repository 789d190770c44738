"""Runs a model and reads its hidden and output spaces.

    model = open_model(path)                       # source.py
    plan = model.plan(sample, options)             # once; a baseline stores it
    runner = model.runner(plan, options)
    rows = runner.observe(plan.arrange(batch))     # features and predictions

A plan is made of feeds (``inputs/``), taps (``taps.py``) and a head (``head.py``). The two kinds of
model are in ``onnx/`` and ``python_model.py``. With no model, ``logged.py`` plans and reads the
columns in which its answers were logged.
"""
