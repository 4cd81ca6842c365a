"""The TCP protocol that observatory robots speak."""
