"""Predicting a day's correction from earlier days."""
