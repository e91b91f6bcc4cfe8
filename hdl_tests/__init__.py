"""The cocotb tests of a generated decoder, and their runner."""
