"""Arrays as researchers keep them: in NumPy's, MATLAB's and HDF5 files."""
