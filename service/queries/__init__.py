"""One module for each operation, the table of operations, and the batch."""
