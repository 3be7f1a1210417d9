"""What a view says of candidates, and how a world is given another future."""
