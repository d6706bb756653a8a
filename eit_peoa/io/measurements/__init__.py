"""Measurements from files, folders and streams."""
