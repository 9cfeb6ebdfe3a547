"""Each publisher's layout, as data.

Headings and cells are matched as keys: in lower case, without accents, spaces or punctuation.
"""
