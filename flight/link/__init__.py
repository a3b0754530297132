"""The apps that work the radio link."""
