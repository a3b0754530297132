"""Three computers as one: the voter, and what each lane offers it."""
