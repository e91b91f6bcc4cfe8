"""From numbers to a code, and back."""
