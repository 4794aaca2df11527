"""The steps of an analysis. They alone know the recording, the settings and the cache."""
