"""The wideband outputs that are sampled: that of coded OFDM, and that of either receiver under interference."""
