"""What it takes to serve many visitors: settings, access, their store and their jobs."""
