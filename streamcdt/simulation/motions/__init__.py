"""The physics of each motion. Every function takes a random generator and its parameters, and returns an Act."""
