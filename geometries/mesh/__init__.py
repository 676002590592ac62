"""The finished mesh, and finding points in it."""
