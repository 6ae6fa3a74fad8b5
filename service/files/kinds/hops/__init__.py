"""Sheets whose rows are `fixed-link` requests."""
