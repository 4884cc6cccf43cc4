"""The studies that suit only an age-structured fishery."""
