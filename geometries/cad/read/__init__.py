"""From a CAD file's bytes to a checked part."""
