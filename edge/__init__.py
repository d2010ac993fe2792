"""Everything that runs on the device: sources, front ends, jobs and units."""
