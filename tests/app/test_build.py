from app.system.build import fingerprint


def test_the_build_follows_the_source_and_not_how_it_was_installed(tmp_path):
    checkout, installed = tmp_path / "checkout" / "app", tmp_path / "site-packages" / "app"
    for folder, line_end in ((checkout, b"\r\n"), (installed, b"\n")):
        folder.mkdir(parents=True)
        (folder / "rule.py").write_bytes(b"LIMIT = 15" + line_end)
    (installed / "rule.pyc").write_bytes(b"compiled")
    (installed.parent / "another_package.py").touch()
    assert fingerprint(checkout.parent) == fingerprint(installed.parent)
    (installed / "rule.py").write_bytes(b"LIMIT = 16\n")
    assert fingerprint(checkout.parent) != fingerprint(installed.parent)
