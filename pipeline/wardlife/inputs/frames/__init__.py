"""Tables in memory, brought to the rows that a file gives, so that the same labels, bands and checks apply."""
