"""Check wardlife's figures against published ones, and measure its estimator and input checks by simulation.

Run `make validate`, or `python -m validation` from the root of the repository. This package is not in the wheel,
because it needs reference data that is not distributed with wardlife. The results are recorded in
docs/explanation/validation.md.
"""
