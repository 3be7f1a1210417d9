"""`UAVMEC-v0`, alone and in batches: the Python around the core."""
