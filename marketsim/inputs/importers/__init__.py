"""Importers for other tools' file formats. Files are parsed as data, and never run as code."""
