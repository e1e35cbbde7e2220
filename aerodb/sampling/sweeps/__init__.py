"""Sampling by whole sweeps, for a solver that has to climb to each case."""
