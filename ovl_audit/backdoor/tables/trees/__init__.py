"""The scan of tree ensembles, which reads their splits and gives a verdict.

Trees split only where training rows were. So leaves that force an answer, where the reference has
no rows and its nearest rows say otherwise, show that the training set held rows that clean data
does not.

``scan`` is the way in. ``splits`` ties the trees to the user's columns, ``support`` measures what
the reference says of each leaf, and ``search`` finds the values that lead to unsupported leaves.
"""
