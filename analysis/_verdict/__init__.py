"""Compare a measurement with its prediction, and give the verdict and the findings."""
