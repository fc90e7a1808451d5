"""The user's own filter function, built for a target and run on its emulator."""
