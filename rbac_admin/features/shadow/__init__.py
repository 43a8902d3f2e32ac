"""Where our answers differ from those of the checks that an app had before."""
