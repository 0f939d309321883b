"""File formats: bytes to and from the records of core."""
