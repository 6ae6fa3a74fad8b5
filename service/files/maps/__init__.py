"""Coverage maps: a raster of median levels in, and a GeoTIFF or a picture of its outage out."""
