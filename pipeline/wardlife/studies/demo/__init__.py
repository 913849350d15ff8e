"""A simulated country whose true life expectancies are known.

`country.simulate_country` gives it as arrays, and `files.write_demo` as input files. This module holds only
what the command's help needs, and imports nothing.
"""

DEFAULT_WARDS = 8_850
FEWEST_WARDS = 2
MOST_WARDS = 99_999

RELEASE_YEARS = range(1992, 2026)
YEARS = range(RELEASE_YEARS.start - 2, RELEASE_YEARS.stop + 2)
"""The years with data: a five-year window round each of `RELEASE_YEARS`."""
