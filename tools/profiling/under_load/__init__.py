"""Whole commands and jobs, run for a while: what they lose, how they grow, and what they hold."""
