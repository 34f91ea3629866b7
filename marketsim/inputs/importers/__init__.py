"""Other tools' files, read as data. None is ever run as code."""
