"""Output and reserve for a given commitment: fast in a search, exact for its best results."""
