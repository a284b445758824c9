"""Drawings of graphs: `diagram` holds the data, `layout` places it, `figure` and `exports` write it out."""
