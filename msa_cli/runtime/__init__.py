"""How the program runs: compilation of kernels, threads, the limits of the machine, and timing."""
