"""The last step: the report, the tables, the script and the settings."""
