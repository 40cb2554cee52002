"""Estimates and confidence intervals from a timeline."""
