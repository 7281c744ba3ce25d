"""The tensile test of bare wire, after ISO 6892-1. Stresses are in MPa, and strains are ratios."""
