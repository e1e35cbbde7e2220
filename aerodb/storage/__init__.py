"""The database folder: run log, saved model and cube."""
