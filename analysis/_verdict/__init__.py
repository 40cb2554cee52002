"""The comparison of a measurement with its prediction."""
