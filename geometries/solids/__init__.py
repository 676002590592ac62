"""Shapes as solids, their symmetry, and the liquid between them."""
