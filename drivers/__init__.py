"""Instrument drivers in three roles: frame, force sensor and displacement sensor."""

from typing import Literal

Role = Literal["frame", "force", "displacement"]
