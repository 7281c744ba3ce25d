"""Finds the wrappers that can corrupt the heap."""

import shiboken6
from PySide6.QtCore import QMetaObject, QObject


def borrowed_wrappers():
    """The types of the objects that PySide has wrapped, and whose end it will not hear of.

    It hears of a QObject's, and of one that Python made; a QMetaObject is never freed. Any other wrapper stays
    registered after Qt has freed its object, and is then taken for the next object at that address.
    """
    return sorted(
        {
            type(each).__name__
            for each in shiboken6.getAllValidWrappers()
            if not (
                isinstance(each, QObject | QMetaObject)
                or shiboken6.createdByPython(each)
                or shiboken6.ownedByPython(each)
            )
        }
    )
