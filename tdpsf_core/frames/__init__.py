"""The Gaussian frame and the phase space that it spans."""
