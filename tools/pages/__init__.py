"""What each live page shows."""
