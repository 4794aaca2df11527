# The default without madmom's networks: nothing to download. Its own weights were fitted to non-commercial data.

bars:
  tracker: model-free
