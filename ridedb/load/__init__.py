"""Users' files into tables: one table reader, then one module per format."""
