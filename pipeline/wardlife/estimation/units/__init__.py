"""Form units: the areas, or pools of small areas, that are large enough to have a life table of their own.

Each area is given a window of years, and areas that are still under the minimum size are pooled.
"""
