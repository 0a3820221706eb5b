"""Figures and self-contained HTML pages, drawn from a result's folder alone."""
