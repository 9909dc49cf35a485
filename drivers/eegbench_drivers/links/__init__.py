"""How bytes get to an instrument, and what every connected driver has in common."""
