"""Linear programmes of many small steps, solved again and again from their last basis."""
