"""Makes runs of other machines' files."""
