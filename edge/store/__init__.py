"""Files that outlive a release: arrays, whole writes and the model file."""
