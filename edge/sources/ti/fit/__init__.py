"""Whether raw words fit a configuration."""
