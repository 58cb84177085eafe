"""Indices at age or length, and the age-length keys that turn lengths into ages."""
