"""The bounds on J: a proof from below, and witnesses from above."""
