"""Networks: from sites and places, given by their coordinates, to who is covered."""
