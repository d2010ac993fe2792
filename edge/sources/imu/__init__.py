"""IMUs: chips on I2C, and the exports of phones and loggers."""
