"""Which of a graph's structures defeat a given decoder."""
