"""Bytes to cells and back: encodings, delimiters, workbooks, numbers. Nothing of surveys."""
