"""Code design: cycles, trapping sets, IES, the search and the proof of J."""
