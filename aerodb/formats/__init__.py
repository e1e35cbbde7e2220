"""Other programs' files: `read` brings tables in, `write` sends them out."""
