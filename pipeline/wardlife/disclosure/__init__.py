"""Disclosure control: what may be published when `smallest_count` is set.

Given the population, unrounded figures can be solved for the deaths behind them, and so can rounded figures where
those deaths are few. So small counts are withheld, figures are rounded, and a small place has figures at birth and
at 65 alone.

A small count could still be found as the difference of larger ones. `[publish] protection` chooses the defence:
`withhold` blanks further counts, and `noise` alters every count slightly.

Every table names its rule in its declaration. Read the modules in this order:

- `protection` applies each table's rule. It is the only way into this package for a finished table.
- `context` gathers the confidential facts that the rules consult, and `earlier` what the public has had before.
- `rules` has the rules that are the same under both protections. `count_rules` and `cause_rules` have those for
  counts, and for figures that are as good as counts.
- For `noise` only: `noise` alters a count, with a key from `secret`.
- For `withhold` only: `totals` and `cells` choose the further counts to blank.
- `minimum` says how many deaths any figure needs. Estimators apply it before they compare or rank figures.
- `differencing` decides which places of a query may have figures. No run uses it.
- `rounding` rounds figures, and `withholding` blanks them.
"""
