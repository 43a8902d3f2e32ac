"""Metrics for Prometheus, summed over the workers on one machine."""
