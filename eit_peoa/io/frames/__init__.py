"""What the readers of all formats share: their source, and frames from numbers."""
