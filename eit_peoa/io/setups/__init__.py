"""Setup files, and the domains and meshes that they describe."""
