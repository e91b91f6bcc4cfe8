"""What each command does, as a function that neither parses flags nor prints."""
