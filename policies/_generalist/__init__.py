"""`generalist`: three small networks that set the rents and the flight of a planner."""
