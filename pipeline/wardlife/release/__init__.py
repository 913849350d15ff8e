"""Releases on disk: how they are identified, written, opened and compared."""
