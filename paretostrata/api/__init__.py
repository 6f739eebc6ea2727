"""The public functions that take files: each reads its input once, and calls down."""
