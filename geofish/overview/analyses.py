"""Moved."""

from geofish.overview.profile.analyses import Profile, profile

__all__ = ["Profile", "profile"]
