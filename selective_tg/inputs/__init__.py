"""The user's data in; a prepared design out."""
