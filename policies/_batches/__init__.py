"""Policies that decide for many worlds at once."""
