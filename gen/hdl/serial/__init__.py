"""The serial engine: one block in each clock."""
