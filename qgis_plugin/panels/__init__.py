"""The docked panels that show results and profiles."""
