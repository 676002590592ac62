"""Temperature, by finite elements or by walkers."""
