"""The spatiotemporal density model, and what is derived from it."""
