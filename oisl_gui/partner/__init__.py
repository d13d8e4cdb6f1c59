"""The partner terminal in the window: selecting it, naming it, and comparing it with the local terminal."""
