"""The method of shapes: priors, the search, the local fit, the count and tracking."""
