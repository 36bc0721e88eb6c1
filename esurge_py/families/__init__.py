"""Kinds of study. A family gives a model statement; `request` turns what a user asks for into one."""
