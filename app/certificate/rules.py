"""The revision of the rules by which results are computed. Every document carries it.

Raise it with any change that can move a figure or a verdict, and add a row to the table in docs/certificate.md.
`verify` demands equal results of a document of this revision, and only an equal verdict of an earlier one.
"""

FIRST_REVISION = 1  # release 0.1, whose documents do not name it
REVISION = 3
