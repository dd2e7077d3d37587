"""The `ice-detect` command."""
