"""Finds logic in an ONNX graph that sleeps on clean rows, and overrides the answer when woken.

``scan`` runs the search. ``flow`` says how tensors depend on each other, in every subgraph.
``sleeping`` reads which of them rest at one value, and so may be gates. ``branch`` follows each
gate to where it meets the rest of the model, and knows the honest look-alikes. ``forcing`` wakes a
gate by hand, ``override`` measures what that did, and ``waking`` seeks an input that does the same,
guided by ``distance``. ``innocence`` says when that is only a lead. ``removal`` cuts a branch out.
They all edit the model through ``editing``.
"""
