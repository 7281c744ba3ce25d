"""Shows on the laboratory's own PC that the program computes and records correctly (ISO/IEC 17025, 7.11)."""
