"""IDEA: a 21.5 kg debris monitor with two dust films and a drag sail."""
