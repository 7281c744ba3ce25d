"""Builds the Windows installer and the portable zip, on Debian. It is no part of the wheel."""

from pathlib import Path

ROOT = Path(__file__).parent.parent
