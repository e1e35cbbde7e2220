"""Solvers that run in a folder of their own for each case."""
