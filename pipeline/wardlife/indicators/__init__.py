"""One module for each output table, and the disclosure control that comes after them all."""
