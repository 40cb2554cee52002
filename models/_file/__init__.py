"""The model's keys in a study file: their schema, and their parsing."""
