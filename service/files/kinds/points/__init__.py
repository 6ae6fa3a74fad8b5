"""Lists of sites and of places."""
