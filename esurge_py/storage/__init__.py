"""Each saved format: its writer, its reader and its migrations."""
