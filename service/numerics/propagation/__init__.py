"""Path loss, building entry, rain, gases, multipath and area coverage."""
