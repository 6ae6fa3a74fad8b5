"""`fixed-link`: the availability of a point-to-point link. One request and a sheet's columns take the same code."""
