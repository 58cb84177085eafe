"""How local density responds to stock size and to temperature."""
