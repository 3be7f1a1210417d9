"""What was read, cut to one episode's area and clock."""
