"""A released name, kept for scripts. Nothing in Trekbank imports it."""

from app.methods.crop_wire.results_json import evaluation_json

__all__ = ["evaluation_json"]
