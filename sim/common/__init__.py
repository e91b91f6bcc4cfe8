"""What every layer needs: errors, array types, settings, files, progress and intervals."""
