"""Choosing a lifting's indices."""
