"""From measurements to a result."""
