"""Our figures beside published ones. `make validate` runs this package."""
