"""Answer a request for the figures of places of the user's own, from a release's stored counts and settings.

Start at `answering`. `stored` loads the release, `figures` and `differences` make the two tables, `disclosures`
lists what the public already has, and `saving` writes the files.
"""
