"""Probes: each checks from outside whether a service is up, by one protocol."""
