"""SPP, PPP and their estimators."""
