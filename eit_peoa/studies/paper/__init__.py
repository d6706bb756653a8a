"""The PEOA paper's two applications."""
