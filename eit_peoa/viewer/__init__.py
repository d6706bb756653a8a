"""The live page: sources of frames, the two analyses that follow them, and the server."""
