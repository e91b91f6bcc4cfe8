"""The order of checks and the numbering of copies that suit the hardware."""
