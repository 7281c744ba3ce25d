"""Puts the `trekbank` command on this user's PATH, or takes it off: `python -m app.system.search_path add|remove DIR`.

The Windows installer calls this, because its own strings would cut a long PATH short.
"""

import sys


def changed(path: str, folder: str, *, present: bool) -> str:
    """All other entries stay exactly as they are."""
    others = (
        [entry for entry in path.split(";") if entry.rstrip("\\").lower() != folder.lower()] if path else []
    )
    return ";".join(others + [folder] * present)


if __name__ == "__main__" and sys.platform == "win32":
    import winreg

    with winreg.CreateKeyEx(
        winreg.HKEY_CURRENT_USER, "Environment", 0, winreg.KEY_READ | winreg.KEY_WRITE
    ) as key:
        try:
            value, kind = winreg.QueryValueEx(key, "Path")
        except FileNotFoundError:
            value, kind = "", winreg.REG_EXPAND_SZ
        winreg.SetValueEx(key, "Path", 0, kind, changed(value, sys.argv[2], present=sys.argv[1] == "add"))
