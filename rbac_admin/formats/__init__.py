"""Files: the policy as YAML or JSON, people from spreadsheets, and CSV downloads."""
