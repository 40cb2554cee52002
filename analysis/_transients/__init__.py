"""The time that redundancy takes to act: ``failover``, ``rejoin`` and ``startup``, declared and measured."""
