"""qclift."""
