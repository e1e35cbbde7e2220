"""aerodb's own files as tables to import: what they state of their numbers, and which of those are runs."""
