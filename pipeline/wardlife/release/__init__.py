"""A release on disk: its manifest, how it comes to appear whole, and how it is read and checked."""
