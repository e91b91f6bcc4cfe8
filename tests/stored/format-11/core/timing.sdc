# Quartus: for decoder.v or encoder.v on its own, at 100 MHz. Make its ports virtual pins.
# Inside your design leave this file out. The cores have one clock, and no false or multicycle path.

set period 10.000
create_clock -name clk -period $period [get_ports clk]
derive_clock_uncertainty

# The logic outside each port gets this much of a clock.
set outside [expr {0.3 * $period}]
set_input_delay -clock clk $outside [remove_from_collection [all_inputs] [get_ports clk]]
set_output_delay -clock clk $outside [all_outputs]
