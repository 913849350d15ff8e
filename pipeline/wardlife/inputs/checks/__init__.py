"""Warnings about data that is well formed and probably wrong."""
