"""The functions that take files' names as well as values."""
