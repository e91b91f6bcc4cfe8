"""From a stream component to a bitstream; the serial link and its host side."""
