"""A released name, kept for scripts. Nothing in Trekbank imports it."""

from app.methods.crop_wire.judging import evaluate

__all__ = ["evaluate"]
