# The default, with our own beat network named as the tracker: nothing to download.

bars:
  tracker: model-free
