"""What a case means: warnings and estimates."""
