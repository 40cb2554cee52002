"""Generalized stochastic Petri nets: the token game, the reachability graph and its Markov chain."""
