"""The transients `failover`, `rejoin` and `startup` in the long run, without simulating them.

They are short in the field, so each adds to the downtime of the condition almost as if it were alone. What
that leaves out is bounded, and the caller simulates where the bounds are wide.
"""
