"""The likelihood: noise and approximation errors as one Gaussian."""
