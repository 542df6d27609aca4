"""The program: the engine, the windows and the command line."""
