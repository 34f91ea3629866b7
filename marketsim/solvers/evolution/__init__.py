"""The generation loop and genetic operators that the evolutionary methods share."""
