"""Monte Carlo runs: seeded chunks of trials, spread over workers and saved as they accrue."""
