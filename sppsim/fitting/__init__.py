"""Models fitted to measured TEC."""
