"""The kinds of sheet. Each is a table of columns, and a function from a group of rows to their request."""
