"""Designs min-sum's arithmetic for a code, and measures what an arithmetic loses."""
