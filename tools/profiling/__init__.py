"""Timing the kernels, models and pipelines, and the golden vectors."""
