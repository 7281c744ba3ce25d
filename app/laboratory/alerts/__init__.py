"""Messages about a run for whoever has gone home. Apprise delivers them."""
