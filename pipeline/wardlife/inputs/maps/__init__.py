"""The formats that boundaries can come in."""
