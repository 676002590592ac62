"""Vessels and impellers as solids, and their tagged meshes."""
