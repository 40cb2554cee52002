"""Combinatorial models: Boolean formulas, binary decision diagrams (BDDs), minimal cut and path sets."""
