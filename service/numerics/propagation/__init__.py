"""Path loss and area coverage."""
