"""What every core that runs a static program needs: its ROM, its player and its rotators."""
