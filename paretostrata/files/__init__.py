"""Tables, studies and frames in; tables out."""
