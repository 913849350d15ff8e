"""Write the working of one place's life expectancy as a workbook with live formulas, for `wardlife explain`.

Read the modules in this order:

- `workbook` lists the steps of the working, each of which fills one or two worksheets.
- `place` reads the place's counts, settings and published figures from a release.
- `formulas` builds each formula together with its result, and `layout` puts them in cells.
- `settings`, `counts`, `window`, `rates`, `open_band`, `calibration`, `life_table` and `limits` are the steps. They
  repeat the method of `wardlife.estimation` and the kernels, so a change to that method must be made here too.
- `summary` compares the results with the release's and refuses any that differ. `flags` explains the flags.
- `saving` checks the destination and writes the file.
"""
