"""The kinds of problem, a folder for each, and what they share: the `Kind` interface, the register, and solving."""
