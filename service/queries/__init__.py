"""One function for each operation: units, defaults, refusals and warnings happen here."""
