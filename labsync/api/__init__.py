"""The functions behind `import labsync`. Tables are pandas frames, with the columns of --json."""
