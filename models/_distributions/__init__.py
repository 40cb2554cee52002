"""Probability distributions of times, and how a study file writes them."""
