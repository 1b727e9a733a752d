"""Reading and writing users' files. Knows nothing of problems or results."""
