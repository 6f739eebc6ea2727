"""One file format each, from its bytes to rows or columns of cells."""
