"""Seeded discrete-event simulation of any model, with confidence intervals."""
