"""Text, tables and folders: how files are read and written."""
