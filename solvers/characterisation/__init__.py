"""The sizes of a real bench's errors, from its repeats and its checks."""
