"""Amaranth components, the static schedule and Verilog export."""
