"""Models of where fish are, from survey tows."""
