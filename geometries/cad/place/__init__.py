"""Standing a part on the vessel's axis."""
