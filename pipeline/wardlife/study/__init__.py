"""Studies of the method: how its estimates behave where the truth is known."""
