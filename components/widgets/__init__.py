"""The parts of the page that the tabs share."""
