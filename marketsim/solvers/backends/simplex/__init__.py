"""A compiled branch and bound for small programs, where HiGHS's overhead per node dominates."""
