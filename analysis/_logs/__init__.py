"""Read monitoring logs, incident lists and Prometheus history into a ``Record``."""
