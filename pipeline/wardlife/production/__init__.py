"""The run: its stages, the release that it makes, series of years, and verification."""
