"""From a file of any kind to the numbers in it, whatever they stand for."""
