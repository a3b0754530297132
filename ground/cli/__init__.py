"""The `ideasat` command. These modules only parse and print."""
