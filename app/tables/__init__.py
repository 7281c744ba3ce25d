"""Reads text files and workbooks as cells. Keep this file empty: a typed table must load without numpy."""
