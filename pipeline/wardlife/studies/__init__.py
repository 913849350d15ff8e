"""Simulation studies, validation against published figures, and the demonstration country."""
