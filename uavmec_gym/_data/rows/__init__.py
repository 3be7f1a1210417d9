"""From a path to rows of text: folders, encodings, CSV and XML."""
