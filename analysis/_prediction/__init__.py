"""Predict from a model what a campaign or a log will show."""
