"""The particle, its potential, protocols and their exact work: arrays in, arrays out."""
