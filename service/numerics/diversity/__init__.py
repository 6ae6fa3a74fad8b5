"""Combiners, and the methods that turn branches into a fade curve."""
