"""Linear programs as plain arrays: their check, presolve, size, and HiGHS."""
