"""An estimate of any core's LUTs, flip-flops and block RAMs, from its own netlist."""
