"""Convert a table, laid out as an office saved it, to rows with the standard columns of its input.

A reader in `formats` supplies a grid of cells. The modules here find the header row (`header`), what each column
holds (`headings`), which rows are data (`records`) and the values of the counts (`values`). `sheet` runs those steps
in order, and accounts for the columns that are left over (`column_account`). The standard columns of each input
are defined by its `Contract`.
"""
