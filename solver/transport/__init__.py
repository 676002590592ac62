"""The flows that carry heat and tracers."""
