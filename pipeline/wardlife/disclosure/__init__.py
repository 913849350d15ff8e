"""Disclosure control: what may be published when `smallest_count` is set.

Given the population, unrounded figures can be solved for the deaths behind them, and so can rounded figures where
those deaths are few. So small counts are withheld, figures are rounded, and a small place has figures at birth and
at 65 alone.

Every table names its rule in its declaration. Read the modules in this order:

- `protection` applies each table's rule. It is the only way into this package for a finished table.
- `context` gathers the confidential facts that the rules consult.
- `rules` has the rules for most tables, and `cause_rules` those for figures by cause.
- `minimum` says how many deaths any figure needs. Estimators apply it before they compare or rank figures.
- `totals` and `cells` choose the further counts to withhold, so that subtraction gives no small count back.
- `rounding` rounds figures, and `withholding` blanks them.
"""
