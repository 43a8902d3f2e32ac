"""How someone proves who they are: passwords, sessions, API tokens and outside sign-ins."""
