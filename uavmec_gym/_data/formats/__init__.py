"""One reader for each format. `choice` picks among them, and joins a folder's files."""
