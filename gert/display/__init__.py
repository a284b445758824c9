"""LaTeX, text, tables, drawings and plots, made from plain data. Nothing here derives a result."""
