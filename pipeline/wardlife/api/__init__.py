"""The functions for notebooks, which take data frames and return pandas frames. `wardlife` exports them."""
