"""The notebook interface: frames in, pandas frames out. `wardlife` exports its public names."""
