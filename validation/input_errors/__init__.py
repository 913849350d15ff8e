"""Inject realistic errors into correct deaths and populations, and count how many the input checks catch."""
