"""What is kept on disk: the cache, downloads and models, atomic writes, and the rule for overwriting."""
