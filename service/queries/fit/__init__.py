"""`fit`: from measured levels to a channel."""
