"""`rvm-hpc verify`: refine each setting of a case alone, and see whether the answer stays."""
