"""Exact answers: each independent group is solved alone, then joined through the up-condition."""
