"""The testbed while a run goes: its drivers and probes, and the actions on its targets."""
