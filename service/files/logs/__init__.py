"""Logs of measured levels."""
