"""What is kept on disk: the cache, downloads, atomic writes, and the rule for overwriting."""
