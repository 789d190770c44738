"""Finds broken columns without labels, and prices each by replaying it on reference rows.

``table`` lays the columns out as numbers, and ``periods`` says how far a statistic usually moves.
``cells``, ``distributions``, ``relations`` and ``neighbours`` each look for some signs, and
``search`` keeps one for each column. ``replay`` and ``pricing`` find what they cost, and
``wording`` describes them. ``tuning`` holds the tuned values.
"""
