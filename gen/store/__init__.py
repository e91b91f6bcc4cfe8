"""Build directories and output folders, and loading what the user names as a code."""
