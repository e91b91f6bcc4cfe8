"""The `synth` and `run` commands."""
