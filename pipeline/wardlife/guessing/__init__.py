"""Guess the settings that are needed to read a new user's files. This is the logic of `wardlife init`."""
