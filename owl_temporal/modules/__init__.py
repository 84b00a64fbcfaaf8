"""Inseparability, differences and modules (Konev, Kontchakov, Ludwig, Schneider, Wolter and Zakharyaschev)."""
