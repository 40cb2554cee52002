"""The frame around every run: locks, store, monitor and guardian before it, and restoring after it."""
