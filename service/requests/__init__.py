"""What every query stands on: parsing, validation, plans and reports."""
