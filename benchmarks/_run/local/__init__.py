"""Episodes on this machine: in worker processes, or in the caller's own."""
