"""Price-based and least-cost unit commitment."""
