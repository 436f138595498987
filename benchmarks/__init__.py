"""Squeezy's speed against other elastic net packages, and its growth with the size of the data."""
