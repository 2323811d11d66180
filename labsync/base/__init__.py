"""What every layer needs: errors, units, text files, safe writing."""
