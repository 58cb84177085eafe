"""The rates of fishing that a stock can bear, and the biomass and yield that they give."""
