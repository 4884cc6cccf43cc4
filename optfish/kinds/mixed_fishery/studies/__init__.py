"""The studies that suit a mixed fishery only."""
