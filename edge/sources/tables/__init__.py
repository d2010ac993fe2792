"""Tables of samples from any program: finding the header, what each column means, and the time base."""
