"""An engine for any `Kind` of sheet: it groups the rows, has them answered, and writes them."""
