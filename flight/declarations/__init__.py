"""How a mission and its apps declare what they have. Each thing is declared once."""
