"""The fast model's insides. Many frames are decoded at once, one in each *lane* of a vector.

`engine` owns the memory, `driver` moves frames through the lanes, `gallager` and `soft` are the
iterations, and `noise` feeds the lanes. The last three are written in the notation of `emit`.
"""
