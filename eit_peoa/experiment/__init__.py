"""What the user brings: a setup and measurements; their diagnosis, and their simulation."""
