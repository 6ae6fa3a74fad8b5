"""Networks from files: sites and places as sheets or GeoJSON in, and the places with their results, or a map, out."""
