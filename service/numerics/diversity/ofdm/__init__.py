"""Coded OFDM, which works while the mutual information, averaged over the band, is at least the code's."""
