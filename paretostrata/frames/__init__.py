"""Statistics of unit-level data, from batches of rows. It opens no file."""
