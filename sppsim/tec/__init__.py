"""TEC measured from two frequencies."""
