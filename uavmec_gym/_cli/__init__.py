"""The commands, one file each. Each imports what it needs late, to keep `--help` quick."""
