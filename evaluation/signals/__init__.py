"""What methods share: noise, peaks, cycles and rainflow."""
