"""The output tables of a release. Each module declares some tables, and has the step that computes them."""
