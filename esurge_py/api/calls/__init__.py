"""The public functions, called through a JSON file. The R package is written against this."""
