"""Files of messages, codewords and received values."""
