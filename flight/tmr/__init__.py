"""Triple modular redundancy (TMR) within one computer: of values in RAM, and of the memory."""
