"""python -m isomyo.app.cli, where the isomyo script is not on the path."""

from .main import main

if __name__ == "__main__":
    main()
