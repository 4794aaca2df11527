# The most accurate analysis, whatever the level of the recording.
#
# Every other preset and file starts from these values, or from those of the one that it names with `extend`.

audio:
  rms: 0.1              # scale the audio to this level; null keeps its own
  mix: null             # true finds the tracks of a DJ set, a concert or an album; null decides above 12 minutes

bars:
  tracker: auto         # model-free (our own network), madmom or madmom-package; auto is madmom only with models or stock
  models: null          # a local copy of madmom's networks: its source archive, its folder, or the kept .npz
  stock: false          # true tracks exactly as madmom, in 3 or 4 throughout; false follows odd bars and other metres
  beats_per_bar: null   # a hint: every bar has so many beats; null lets the metre change
  bpm: null             # a hint: the tempo is sought within a fifth of it
  downbeats: []         # a hint: times in seconds at which a bar starts

features:
  kind: nnlms           # log(1 + mel); or mel, log-mel (decibels), chroma
  frames_per_bar: 96

ntd:
  beta: 1               # 2 is Euclidean, 1 Kullback-Leibler, 0 Itakura-Saito
  ranks: [32, 8, 16]    # the core: frequency, frame in the bar, bar
  solver: fast          # or mu (the paper's algorithm), hals or tensorly (beta 2 only)
  max_iter: 30
  tol: 0                # stop when an iteration lowers the loss by less than this fraction
  init: hosvd           # or random, clusters (of bars)
  seed: 0
  core_sparsity: 0      # 0.1 is mild, 1 strong
  q_sparsity: 0

similarity:
  kind: ntd             # Q Q'; or cosine (of the raw bars), cbm (a Gaussian kernel on them)
  more_ranks: [[24, 12, 32]]  # further cores, whose Q Q' are averaged with that of ntd.ranks

segmentation:
  score: learned        # or blocks, the published score
  detail: normal        # learned: or coarse, fine
  sections: null        # learned: exactly this many, besides silence
  model: null           # learned: a file from `msa train`; null is the shipped model
  features: null        # an .npz file of your own frames; {name} stands for the name of the audio
  lyrics: null          # learned: timed lyrics, as LRC, SRT, WebVTT or tagged audio; {name} likewise
  weight: 1             # blocks: how strongly sections of 8, 4n and 2n bars are preferred
  max_bars: 32          # blocks: the longest section
  bands: 7              # blocks: bars further apart than this do not count towards a section's score
  ends: sound           # boundaries where the sound starts and stops; or downbeats, at the first and last bar line
