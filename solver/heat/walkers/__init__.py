"""Heat carried by random walkers, which have no numerical diffusion. See docs/methods/heat.md."""
