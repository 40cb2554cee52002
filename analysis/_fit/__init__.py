"""Fit distributions to observed times to failure and to repair, and write them as study-file lines."""
