"""Figures, the HTML report and the teaching lab."""
