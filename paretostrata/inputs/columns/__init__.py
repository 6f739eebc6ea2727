"""What a header means: our own names, other tools' layouts, and guesses at the rest."""
