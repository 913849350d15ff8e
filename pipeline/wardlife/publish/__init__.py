"""Write results as the files of a release."""
