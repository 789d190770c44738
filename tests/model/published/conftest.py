# It is a script for a process that has transformers.
collect_ignore = ["with_transformers.py"]
