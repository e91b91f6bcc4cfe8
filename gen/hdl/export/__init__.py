"""From a decoder to its Verilog and the files beside it."""
