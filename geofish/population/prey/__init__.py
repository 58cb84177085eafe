"""Prey abundance from tows and predators' stomachs."""
