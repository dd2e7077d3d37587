"""A seeded Monte Carlo of the whole monitor."""
