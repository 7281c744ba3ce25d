"""What a laboratory keeps beside its tests: people, the register, alerts, backup and validation."""
