"""Find what changed between two releases, and why."""
