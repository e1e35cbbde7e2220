"""The one way from a table of any origin to rows of a database's log."""
