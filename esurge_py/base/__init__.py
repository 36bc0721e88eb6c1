"""What all parts share: errors, limits, options, arrays, tables, files, text and processes."""
