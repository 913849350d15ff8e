"""The demonstration: a simulated country whose true life expectancies are known.

`country.simulate_country` builds it as arrays, and `files.write_demo` writes it as input files. This module holds
only the constants that the command's help needs, and imports nothing, so that `--help` stays fast.
"""

DEFAULT_WARDS = 8_850
FEWEST_WARDS = 2
MOST_WARDS = 99_999

RELEASE_YEARS = range(1992, 2026)
"""The years for which a release of the simulated country can be made."""
YEARS = range(RELEASE_YEARS.start - 2, RELEASE_YEARS.stop + 2)
"""The years that have data: enough for a five-year window centred on each of `RELEASE_YEARS`."""
