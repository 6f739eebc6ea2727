"""The page, its words and its folder, from finished findings. It never solves."""
