"""Rack PDUs: what each vendor calls an outlet, how to talk to one, and a simulated one."""
