"""The one way in: from what a user passes to a problem."""
