"""The circuits that every engine shares."""
