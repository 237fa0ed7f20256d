"""The command's reader of CSV, TSV and xlsx files as people save them.

A file becomes a `Grid` of cells, the grid a `Table` under its header, and only the columns that
are asked for become numbers, dates or labels. Whatever is ambiguous is refused or warned of, with
the place in the file and the flag that settles it.
"""
