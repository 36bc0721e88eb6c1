"""Nests and animals whose fates are known: their tables, and the events that they give."""
