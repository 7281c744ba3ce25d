"""The guided commissioning of a rig. It knows no window: `session.Session` is what one talks to."""
