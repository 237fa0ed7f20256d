"""Formulas mean what they mean in R, or are refused. Imported only when a formula is used.

Text becomes a tree (`syntax`), the tree terms (`terms`), each variable a value (`evaluation`), and
the values columns (`coding`). Names stay data throughout, so none can be mistaken for another.
"""
