"""TI's radars: the demo's two ports, the DCA1000 card and its captures."""
