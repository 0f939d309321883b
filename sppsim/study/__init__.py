"""Scenarios, finding products, naming models, running and results."""
