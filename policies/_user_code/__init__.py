"""A user's own policies, extensions, trainers and wrappers: found, imported, hashed and packed."""
