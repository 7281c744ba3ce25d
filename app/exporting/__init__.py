"""Writes samples and results for spreadsheets."""
