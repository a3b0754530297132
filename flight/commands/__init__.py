"""Running commands. A handler takes the computer and the command's checked arguments.

It either does all of its work or raises `RefusedError` having changed nothing.
"""
