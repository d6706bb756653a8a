"""What is read off results: masks and scores."""
