"""The smallest decoder that sustains a throughput."""
