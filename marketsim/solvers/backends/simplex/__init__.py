"""Branch and bound for small programs, where HiGHS's fixed cost per node is most of the time."""
