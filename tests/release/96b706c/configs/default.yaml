audio:
  rms: 0.1              # scale the audio to this level; null keeps its own

bars:
  tracker: auto         # madmom, model-free, madmom-package; auto is madmom, or model-free without its networks
  models: null          # a local copy of the networks: madmom's source archive, its folder, or the kept .npz
  stock: false          # true tracks exactly as madmom; false ignores the treble and mends jumps to half or double tempo
  beats_per_bar: null   # a hint; null chooses between 3 and 4
  bpm: null             # a hint: the tempo is sought within a fifth of it

features:
  kind: nnlms           # log(1 + mel); or mel, log-mel (decibels), chroma
  frames_per_bar: 96

ntd:
  beta: 1.0             # 2 is Euclidean, 1 Kullback-Leibler, 0 Itakura-Saito
  ranks: [32, 8, 16]    # the core: frequency, frame in the bar, bar
  solver: fast          # or mu (the paper's algorithm), hals (beta 2 only)
  max_iter: 30
  tol: 0.0              # stop when an iteration lowers the loss by less than this fraction
  init: hosvd           # or random, clusters (of bars)
  seed: 0
  core_sparsity: 0.0    # 0.1 is mild, 1 strong
  q_sparsity: 0.0

similarity:
  kind: ntd             # Q Q'; or cosine (of the raw bars), cbm (a Gaussian kernel on them)
  more_ranks: [[24, 12, 32]] # further cores, whose Q Q' are averaged with that of ntd.ranks

segmentation:
  score: learned        # or blocks, the published score
  detail: normal        # learned: or coarse, fine
  sections: null        # learned: exactly this many, besides silence
  weight: 1.0           # blocks: how strongly sections of 8, 4n and 2n bars are preferred
  max_bars: 32          # blocks: the longest section
  bands: 7              # blocks: bars further apart than this do not count towards a section's score
  ends: sound           # boundaries where the sound starts and stops; or downbeats, at the first and last bar line

metre:
  method: hierarchy     # or the paper's, on the metergram: sparse, ard, snmf, nmf, kmeans, foote
  refine: true          # move each boundary to the onset that starts the new metre
  guide_bars: false     # in the other commands, track the bars of each metrical segment apart
  change_cost: 0.4      # hierarchy: the evidence that a change needs; lower finds more
  shortest: 7.0         # hierarchy: seconds; a shorter segment goes to its neighbours (at either end, 1.5 times this)
  window: 12.0          # seconds in a frame of the metergram
  median: 15.0          # seconds of its median filter
  rank: 10              # the most templates
  beta: 0.5             # the divergence of sparse, ard and snmf
  penalty: 70.0         # its weight: lambda of sparse and snmf, phi of ard
  threshold: 0.28       # nmf and kmeans: the error that settles the rank; foote: the lowest peak
  stay: 0.9             # the probability that the HMM keeps its template for another frame
  max_iter: 100
  seed: 0

separation:
  components: 8
  method: quasi-newton  # or jacobi, gradient; dct and fixed (which keeps the start) learn no transform
  start: dct            # the first transform; or random
  rate: 16000           # audio of a higher rate is resampled to this for learning
  frame_ms: 40.0
  sparsity: 1000.0      # the paper's lambda, for frames whose mean power is 1
  floor: 0.0001         # added to the power and to its model, on the same scale; lower makes learning erratic
  warm_up: 200          # iterations of plain NMF before the transform moves
  max_iter: 100         # iterations after those
  tol: 1.0e-06          # stop when an iteration lowers the cost by less than this fraction
  seconds: null         # stop learning after this long; the result then depends on the machine
  seed: 0
  steps: 1              # quasi-newton, gradient: steps of the transform in an iteration
  sets: 6               # jacobi: sets of rotations in an iteration
  angles: 100           # jacobi: proposals for each pair of atoms
  decay: [0.3, 0.7]     # jacobi: how fast the proposals narrow with the iteration, and with the set
  max_frames: 2000      # longer audio is learned from a sample of this many frames
  final_iter: 60        # and then all its frames get this many iterations of plain NMF
  max_minutes: 20.0     # longer audio is refused, to spare memory
