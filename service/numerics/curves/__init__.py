"""A fade curve, its table, and what is done to one: shadowing, interference, averages and margins."""
