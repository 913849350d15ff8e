"""Work out the settings that read a newcomer's files: the logic of `wardlife init`."""
