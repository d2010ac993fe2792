"""Software-defined radios that receive the comb."""
