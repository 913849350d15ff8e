"""The notebook interface: pandas frames in, pandas frames out. `wardlife` exports its public names."""
