"""From a length and a rate to the protographs that are worth a whole design."""
