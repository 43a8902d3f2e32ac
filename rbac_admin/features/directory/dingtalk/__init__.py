"""DingTalk as a directory: its contacts API, its HTTP callback and its Stream mode."""
