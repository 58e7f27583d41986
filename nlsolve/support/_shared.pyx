# The build generates this module: the memoryviews of all kernels, compiled once.
