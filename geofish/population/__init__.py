"""Models of a stock through time, with no spatial field."""
