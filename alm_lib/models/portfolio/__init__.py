"""What `allocate`, `minimize_cvar` and `frontier` share: one problem, and its result."""
