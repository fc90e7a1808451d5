"""The targets: building a program for one, and running it on an emulator."""
