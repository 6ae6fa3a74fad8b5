"""The sheet of link budgets."""
