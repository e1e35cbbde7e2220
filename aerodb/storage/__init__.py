"""A database is a folder, and this package reads and writes what is in it. layout.py names its parts."""
