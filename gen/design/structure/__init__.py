"""What the graph alone decides: symmetry, cycles, trapping sets and light codewords."""
