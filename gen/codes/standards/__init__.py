"""The standards' codes by name, and the packets that 5G NR and 802.11n make of them."""
