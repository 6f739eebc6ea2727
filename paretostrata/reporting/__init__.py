"""The solving that a report needs, and the writing of its folder."""
