"""Time series: made from plane waves, counted, and fitted."""
