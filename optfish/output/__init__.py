"""Renders a view for the terminal, a report, a notebook or a figure, and saves and opens folders."""
