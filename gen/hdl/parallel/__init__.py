"""The parallel engine: one layer in each clock."""
