"""Compiled code that several policies share: safe offers, options, and where demand is."""
