"""Triggers in text or token ids: a word or a short phrase.

``kind`` is the way in. An audit counts ``ngrams`` and makes candidates of them in ``propose``.
``scan`` runs ``phrase_search`` over the model's ``vocabulary``. Both edit rows through ``field``.
"""
