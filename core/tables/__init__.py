"""Users' tables: reading, interpreting and writing them."""
