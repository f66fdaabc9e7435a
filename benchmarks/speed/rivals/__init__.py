"""Other ways to do the daemon's job. Each is a program: LISTEN PUBLISH FOLDER PACKETS. None imports streamcdt."""
