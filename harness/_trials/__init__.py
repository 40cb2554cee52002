"""Experiments that hold chosen sets of components failed, one step at a time."""
