"""The messages of the oteg.v1 API, written by scripts/generate-python."""
