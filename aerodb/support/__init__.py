"""What every other package rests on: errors, notes, text, files and processes."""
