"""Temperature by finite elements in DOLFINx, where the Péclet number allows."""
