"""Evaluating the detector, and fitting the paper's to a site."""
