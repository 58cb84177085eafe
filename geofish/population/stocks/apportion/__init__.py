"""Sharing a stock among divisions, as a survey finds it."""
