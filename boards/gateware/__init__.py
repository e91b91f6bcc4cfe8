"""The circuits around a decoder: the serial link and the error-floor tester."""
