"""The simulation studies behind `wardlife study`, and the simulated country behind `wardlife demo`."""
