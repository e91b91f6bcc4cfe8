"""The fast model's insides. Many frames are decoded at once, one in each *lane* of a vector.

`choice` picks a rule's kernel, `engine` owns the memory, and `driver` moves frames through the
lanes. `gallager` and `soft` are the iterations and `noise` feeds the lanes, all three in the
notation of `emit`.
"""
