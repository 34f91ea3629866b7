"""YAML documents: parsing, merging, overrides, and errors that give their place."""
