"""Static verification of a force-measuring system by ISO 7500-1."""
