"""One decoder and one encoder for several codes."""
