"""Throughput, memory and start-up time."""
