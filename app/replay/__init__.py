"""Stored and live runs, thinned for drawing."""
