"""YAML documents: parsing, merging, overrides, and errors that give the file and line."""
