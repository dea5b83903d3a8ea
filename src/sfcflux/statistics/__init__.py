"""Histograms, means, quantiles and scores, weighted by area, in one pass over the data."""
