"""Long work: started by a person or by the clock, done in the background, and recorded."""
