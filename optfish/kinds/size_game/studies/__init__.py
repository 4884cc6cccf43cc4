"""The studies that suit only a size game."""
