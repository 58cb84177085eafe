"""Every analysis on simulated inputs, at its usual size and at ten times that."""
