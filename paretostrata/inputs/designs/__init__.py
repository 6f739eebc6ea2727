"""What a study says of its design: two stages, units in hand, and limits on groups."""
