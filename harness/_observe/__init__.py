"""Measuring: from the probes' samples to the changes of state in the store."""
