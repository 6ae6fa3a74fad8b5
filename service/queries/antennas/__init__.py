"""Real antennas as a channel."""
