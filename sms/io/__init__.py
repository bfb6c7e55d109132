"""Text in and out: encodings, tokens, tables and safe writing."""
