"""Spreadsheets of links."""
