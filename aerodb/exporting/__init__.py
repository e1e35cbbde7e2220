"""Plans, converts and checks a table for a format, and puts its files in place."""
