"""What is measured on the wave: fluxes and integrals."""
