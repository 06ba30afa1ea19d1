"""What every layer needs: checks, names, warnings, optional imports, blocks and writing."""
