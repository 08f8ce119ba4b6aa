"""The first step of a study: its file, how it is read, and its preview."""
