"""Results as layers, styles and print layouts."""
