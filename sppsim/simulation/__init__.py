"""A true ionosphere, constellations and receivers."""
