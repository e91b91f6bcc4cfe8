"""What lies between a codeword and a decoder's input."""
