# Vivado: for decoder.v or encoder.v on its own, at 100 MHz.
#   read_xdc -mode out_of_context timing.xdc; synth_design -mode out_of_context -top ...
# Inside your design leave this file out. The cores have one clock, and no false or multicycle path.

set period 10.000
create_clock -name clk -period $period [get_ports clk]

# The logic outside each port gets this much of a clock.
set outside [expr {0.3 * $period}]
set_input_delay -clock clk $outside [get_ports -filter {DIRECTION == IN && NAME != clk}]
set_output_delay -clock clk $outside [all_outputs]
