"""Estimates of error rates that plain simulation cannot reach."""
