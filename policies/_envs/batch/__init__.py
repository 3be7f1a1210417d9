"""The native batches of the flight and offloading forms."""
