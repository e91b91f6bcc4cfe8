"""What a decoder computes: graphs, decoder settings, the golden model, channels and FER runs."""
