"""Statistics of position and TEC errors."""
