"""Spreadsheets of links: an engine that is handed its `Kind`, and in `links` the kind for link budgets."""
