"""Reading: who holds what, for the pages, the API and the commands alike."""
