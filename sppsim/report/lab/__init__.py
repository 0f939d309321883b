"""The lab: one page on which to try places, skies and corrections. docs/lab.md describes it."""
