"""Prefect flows: the loop that builds a database. Prefect loads only when a flow starts."""
