"""What a decoder is: its graph, its rule, its settings, and the definition of its result."""
