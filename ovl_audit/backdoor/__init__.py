"""Tells a backdoor from harmless drift, and recovers its trigger.

``check`` takes these steps in order:

1. ``suspects`` chooses the rows to examine and describes the model's answers on them.
2. ``from_images`` and ``from_tables`` propose triggers from what those rows share, without running
   the model. They read rows through ``image_field`` and ``column_matrix``.
3. ``trial`` puts each ``trigger`` and its controls on clean rows, and runs the model.
4. ``verdict`` weighs the result against its innocent explanations.
"""
