"""The notations other than the plain one, and the choice among them."""
