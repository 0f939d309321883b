"""Orbits, clocks and every other non-ionospheric term of a range."""
