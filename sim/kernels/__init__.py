"""The fast model's insides. Many frames are decoded at once, one in each *lane* of a vector.

`choice` picks a rule's kernel, `engine` owns the memory, and `driver` moves frames through the
lanes. `gallager` and `soft` are the iterations, `noise` feeds the lanes and `outputs` reads them,
all in the notation of `emit`, which `jit` compiles.
"""
