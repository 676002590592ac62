"""Steady flow in the frame that turns with the impeller."""
