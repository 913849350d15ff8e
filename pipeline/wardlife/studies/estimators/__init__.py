"""Score every estimator and pooling strategy by size of area, against a truth or against deaths left out."""
