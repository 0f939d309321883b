"""Time, signals, constants, plain array records and errors."""
