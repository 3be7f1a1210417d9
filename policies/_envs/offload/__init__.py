"""`UAVMEC-Offload-v0`: one task at a time."""
