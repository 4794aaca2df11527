"""Which stretches of a recording are music, and how their results become one."""
