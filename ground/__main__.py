"""`python -m ground` is `ideasat`, for where that is not on the PATH."""

from .cli.main import main

if __name__ == "__main__":
    main()
