"""Tables whose cells are text and whose column types must be inferred: CSV, JSON and xlsx.

``delimited``, ``json_lines`` and ``workbook`` each open a ``TextTable``, which ``table`` converts.
"""
