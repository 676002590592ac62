"""From what was drawn to closed solids."""
