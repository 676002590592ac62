"""Measurements, exact solutions, and the suite that scores stirfem on them."""
