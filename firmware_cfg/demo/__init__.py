"""What TI's demo firmware demands, from the source of SDK 1.2, 2.0 and 3.5. Other versions count as the nearest."""
