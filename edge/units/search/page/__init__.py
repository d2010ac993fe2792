"""A search in HTML: the live page, and the survey's export."""
