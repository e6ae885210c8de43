"""Generic search engines: arrays in, arrays out."""
