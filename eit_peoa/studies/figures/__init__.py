"""The studies behind the docs' figures."""
