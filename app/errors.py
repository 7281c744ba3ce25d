"""The error that a user can mend."""


class BadInput(Exception):
    """Names the file, the place and the cause. The command line prints it and exits with code 2."""


def other_version(path: object, stored: object, newest: int, kind: type[BadInput] = BadInput) -> BadInput:
    """For a file in a format that this Trekbank does not read."""
    return kind(f"{path}: format_version: is {stored}, and this Trekbank reads {newest}. Update Trekbank.")
