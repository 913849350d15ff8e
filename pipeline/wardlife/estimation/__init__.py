"""From counts to figures: the rules for awkward bands, the life tables, and their Monte Carlo limits."""
