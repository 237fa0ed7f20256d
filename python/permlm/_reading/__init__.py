"""The reader of data files, as people save them and as portals serve them.

`files` tells the kind of a file and unpacks it. Text and sheets become a `Grid` of cells; `header`
and `body` find the table in it, and `fields` puts each value in its column. Only the columns that
are asked for become numbers, dates or labels. Whatever is ambiguous is refused or warned of, with
the place in the file and the option that settles it.
"""
