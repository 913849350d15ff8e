"""Make slips in sound data, and count those that the checks catch."""
