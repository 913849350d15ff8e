"""Run the method and manage its releases. Start at `compute`, which is the whole method in order."""
