"""Prefect tasks: thin wrappers that run a batch, fit and export."""
