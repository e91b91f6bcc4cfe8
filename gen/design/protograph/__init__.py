"""What a protograph allows before it is lifted: its rate, thresholds and distance."""
