"""Touchstone files and far fields."""
