"""What an actor's change must pass before it is saved."""
