"""Rank ionospheric corrections by the position error of a single-frequency GNSS receiver."""
